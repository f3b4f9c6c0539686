# The demo, the tests and the benchmarks, and the programs, kernels and keys that they use.

DATA ?= ../shared
FUZZ_RUNS ?= 3000

names = $(sort $(basename $(notdir $(wildcard $(1)))))
BENCH ?= $(call names,tests/bench/*.py)
GUESTS := $(call names,tests/guest/*.c)
FUZZERS := $(call names,tests/fuzz/*.c)
SUITES := $(notdir $(patsubst %/,%,$(wildcard tests/unit/*/)))

# A test program links the directories whose headers it includes.
includes = $(shell sed -n 's|^#include "\([a-z]*\)/.*|\1|p' $(1) /dev/null)
dirs_in = $(sort common $(foreach top,$(call includes,$(1)),$(uses.$(top))))
# Arguments: rule, flavour, output, sources and headers.
test_program = $(eval $(call $(1),$(2),$(3),$(filter %.c,$(4)),$(call dirs_in,$(4))))

$(foreach arch,$(ARCHES),$(foreach name,$(GUESTS), \
	$(call test_program,static_program,$(arch),guest/$(name),tests/guest/$(name).c)))
$(foreach name,$(FUZZERS), \
	$(call test_program,sanitized_program,fuzz,bin/$(name),tests/fuzz/$(name).c))
$(foreach name,$(SUITES),$(call test_program,sanitized_program,asan,unit/$(name), \
	$(wildcard tests/unit/*.c) $(call find,tests/unit/$(name),*.[ch])))
build/asan/unit/%: private test_libs = -lcmocka

$(CACHE)/kernels/%/.complete: | need-kernel
	@echo "  KERNEL  $*"
	$(Q)scripts/test-kernel.sh $(CACHE) $*

TEST_MODULE := build/x86_64/guest/dm-user.ko
$(TEST_MODULE): tests/kernel/dm-user.c $(CACHE)/kernels/x86_64/.complete | need-build need-test
	@echo "  MODULE  $@"
	$(Q)scripts/test-module.sh $(CACHE) $< $@

# A name ends in the key's size. Of two makes at once the first wins, so a key in use never changes.
$(CACHE)/keys/%.pem: | need-keys
	@echo "  KEY     $*"
	@mkdir -p $(@D)
	$(Q)openssl genrsa -out $@.$$$$ $(subst rsa,,$(subst other,,$*)) && \
		{ ln $@.$$$$ $@ 2>/dev/null || test -s $@; } && rm $@.$$$$

guests = $(addprefix build/$(1)/guest/,$(GUESTS))
kernels = $(patsubst %,$(CACHE)/kernels/%/.complete,$(1))
WITH_DATA = KINDLING_DATA="$(abspath $(DATA))"
PYTEST = $(WITH_DATA) $(PYTHON) -m pytest -n $(JOBS) $(PYTEST_FLAGS)
TEST_KEYS := $(patsubst %,$(CACHE)/keys/%.pem,rsa2048 other2048 rsa4096 rsa8192)
TEST_NEEDS := need-demo need-test $(TEST_KEYS) $(call kernels,$(ARCHES) x86_64-6.12) $(TEST_MODULE) \
	$(foreach arch,$(ARCHES),$(call binaries,$(arch)) $(call guests,$(arch)))
FUZZ_LENGTH = $(if $(FUZZ_SECONDS),-max_total_time=$(FUZZ_SECONDS),-runs=$(FUZZ_RUNS) -seed=1)

.PHONY: guests keys demo demo-shell test test-differential test-unit test-faults test-fuzz bench \
	conformance test-android test-power-cuts test-systemd

guests: $(call guests,$(ARCH)) $(TEST_MODULE)
keys: $(TEST_KEYS)

demo demo-shell: need-demo $(call binaries,x86_64) $(call kernels,x86_64)
	$(Q)PATH="$$PWD/build/x86_64/bin:$$PATH" scripts/demo/demo.sh $(CACHE)/kernels/x86_64 \
		build/demo $(if $(filter demo-shell,$@),shell)

test: test-unit $(TEST_NEEDS) need-package
	$(Q)$(PYTEST) tests/cli tests/boot

test-differential: $(TEST_NEEDS)
	$(Q)DIFFERENTIAL=all $(PYTEST) tests/boot/test_differential.py

test-unit: $(addprefix unit-,$(SUITES))
unit-avb: $(TEST_KEYS)
unit-%: build/asan/unit/%
	$(Q)$< >$<.log 2>&1 || { grep -v '^\[ *\(RUN\|OK\) *\]' $<.log; exit 1; }
	$(Q)sed -n 's/^\[  \(PASSED\|SKIPPED\) *\]/  UNIT    $*: \1/p' $<.log

test-faults: $(TEST_NEEDS)
	$(Q)FAULT_STRIDE=1 $(PYTEST) --dist load tests/boot/test_injected_faults.py

test-power-cuts: $(TEST_NEEDS)
	$(Q)POWER_CUTS=50 $(PYTEST) --dist load tests/boot/test_update_power_cuts.py

test-systemd: need-demo need-test need-systemd $(call binaries,x86_64) $(call kernels,x86_64)
	$(Q)$(PYTEST) tests/systemd

test-fuzz: $(addprefix fuzz-,$(FUZZERS))
fuzz-vbmeta: $(CACHE)/keys/rsa2048.pem
fuzz-%: build/fuzz/bin/% $(call binaries,x86_64) | need-demo need-test
	$(Q)scripts/fuzz.sh $* $(FUZZ_LENGTH)

# One at a time, whatever -j says: they must not compete for the CPUs.
bench: $(TEST_NEEDS) need-bench $(if $(DUMP),need-android)
	$(Q)set -e; for name in $(BENCH); do echo "== $$name"; \
		$(WITH_DATA) PYTHONPATH=tests $(PYTHON) -P tests/bench/$$name.py; done

conformance: $(TEST_NEEDS)
	@test -d "$(DATA)/corpus" || { echo "DATA=$(DATA) has no corpus/" >&2; exit 1; }
	$(Q)$(PYTEST) tests/conformance

option = $(if $($(1)),--$(2)="$($(1))")
test-android: need-demo need-test need-android $(call kernels,aarch64) \
		$(addprefix build/x86_64/bin/,avb fsmount) \
		$(addprefix build/aarch64/,bin/first-stage-init bin/second-stage-init \
			guest/android_probe guest/idle_command guest/idle_daemon)
	@test -n "$(DUMP)" || { echo "Name an unpacked firmware with DUMP=DIR; see docs/android.md" >&2; exit 2; }
	$(Q)PYTHONPATH=tests $(PYTHON) -m android "$(DUMP)" --output="$(or $(OUTPUT),build/android)" \
		$(call option,VENDOR,vendor) $(call option,APEXES,apexes) \
		$(call option,APPEND,append) $(call option,PROPERTIES,properties) \
		$(call option,TIMEOUT,timeout) $(call option,PLANT,plant)
