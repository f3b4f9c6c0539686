# Kindling's one build. docs/development.md describes the targets and variables.
-include local.mk

ARCH ?= x86_64
DATA ?= ../shared
JOBS ?= $(shell nproc)
PYTHON ?= /usr/bin/python3
FUZZ_RUNS ?= 3000
BENCH ?= $(sort $(basename $(notdir $(wildcard tests/bench/*.py))))

ARCHES := x86_64 aarch64 armhf
CACHE := build/cache
ifeq ($(filter $(ARCH),$(ARCHES)),)
$(error ARCH is '$(ARCH)'; choose one of $(ARCHES))
endif

MAKEFLAGS += --no-builtin-rules $(if $(filter clean,$(MAKECMDGOALS)),,-j$(JOBS))
.DELETE_ON_ERROR:
.SECONDARY:
.DEFAULT_GOAL := all
Q := $(if $(V),,@)

# ---- What there is to build

# Each folder is an archive. A program links its folder and those below it, so a call in the wrong
# direction does not link.
uses.common := common
uses.modload := modload common
uses.devnodes := devnodes common
uses.avb := avb common
uses.fsmount := fsmount modload devnodes avb common
uses.ramdisk := ramdisk modload devnodes avb common
uses.firststage := firststage fsmount $(uses.ramdisk)
uses.secondstage := secondstage fsmount $(uses.ramdisk)
FOLDERS := common modload devnodes avb fsmount ramdisk firststage secondstage

main.first-stage-init := firststage/main.c
main.second-stage-init := secondstage/main.c
main.bootcheck := firststage/check/main.c
main.getprop := secondstage/cmd/getprop.c
main.setprop := secondstage/cmd/setprop.c
$(foreach name,modload devnodes avb fsmount ramdisk,$(eval main.$(name) := $(name)/cmd/main.c))
PROGRAMS := first-stage-init second-stage-init modload devnodes fsmount avb ramdisk bootcheck \
	getprop setprop

# These two check files with the code that will read them at boot, wherever that code lives.
also.ramdisk := fsmount
also.bootcheck := secondstage

find = $(sort $(shell find $(1) -name '$(2)' 2>/dev/null))
SOURCES := $(call find,$(FOLDERS),*.c)
LIBRARY_SOURCES := $(filter-out $(foreach name,$(PROGRAMS),$(main.$(name))),$(SOURCES))
TEST_SOURCES := $(call find,tests,*.c)
GUESTS := $(basename $(notdir $(wildcard tests/guest/*.c)))
FUZZERS := $(basename $(notdir $(wildcard tests/fuzz/*.c)))
SUITES := $(notdir $(patsubst %/,%,$(wildcard tests/unit/*/)))
LIBS := -lselinux -lsepol -lpcre2-8 -lmbedcrypto -ljansson -lzstd -llzma -llz4 -lz -lm

# ---- Flavours: one static build for each architecture, and two sanitized builds for this machine

WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wstrict-prototypes -Wvla
BASE_CFLAGS := -std=gnu11 -D_GNU_SOURCE -I. $(WARNINGS) $(WERROR) -g -ffile-prefix-map=$(CURDIR)=.
HARDENING := -fPIE -fstack-protector-strong -fstack-clash-protection
SANITIZE := -O1 -DKINDLING_SANITIZE -fsanitize=address,undefined -fno-sanitize-recover=all \
	-fno-omit-frame-pointer

tools.x86_64 := x86_64-linux-gnu-
tools.aarch64 := aarch64-linux-gnu-
tools.armhf := arm-linux-gnueabihf-
ldflags.aarch64 := -Wl,-z,max-page-size=16384
cflags.aarch64 := -mbranch-protection=standard

define static_flavour
sysroot.$(1) := $(or $(and $(filter $(1),$(ARCH)),$(SYSROOT)),build/$(1)/sysroot)
ready.$(1) := $$(if $$(filter build/$(1)/sysroot,$$(sysroot.$(1))),build/$(1)/sysroot/.complete)
cc.$(1) := $(tools.$(1))gcc
cflags.$(1) += -Os $(HARDENING) -ffunction-sections -fdata-sections -fno-asynchronous-unwind-tables \
	-nostdinc -isystem $$(sysroot.$(1))/include -idirafter $$$$(compiler_headers.$(1))
compiler_headers.$(1) = $$(eval compiler_headers.$(1) := \
	$$$$(shell $(tools.$(1))gcc -print-file-name=include))$$(compiler_headers.$(1))
sources.$(1) := $(LIBRARY_SOURCES)

build/$(1)/sysroot/.complete: scripts/sysroot.sh | need-build need-build-$(1)
	@echo "  SYSROOT $(1)"
	$(Q)scripts/sysroot.sh $(CACHE) $(1) $$(@D)
endef
$(foreach arch,$(ARCHES),$(eval $(call static_flavour,$(arch))))

cc.asan := gcc
cflags.asan := $(SANITIZE)
cc.fuzz := clang
cflags.fuzz := $(SANITIZE) -fsanitize=fuzzer-no-link -Wno-unknown-warning-option
sources.asan := $(filter-out common/glibc/%,$(LIBRARY_SOURCES))
sources.fuzz := $(sources.asan)
needs.asan := need-sanitize
needs.fuzz := need-sanitize need-fuzz

objects = $(patsubst %.c,build/$(1)/obj/%.o,$(2))
archives = $(patsubst %,build/$(1)/lib/%.a,$(2))
group = -Wl,--start-group $(filter %.a,$^) $(LIBS) $(1) -Wl,--end-group

define compile_rule
build/$(1)/obj/%.o: %.c Makefile $(ready.$(1)) | $(needs.$(1))
	@mkdir -p $$(@D)
	$(Q)$(LAUNCHER) $(cc.$(1)) $(BASE_CFLAGS) $(cflags.$(1)) $(CFLAGS) -MMD -MP -c $$< -o $$@
endef

# The folders are prerequisites so that a deleted file leaves the archive.
define archive_rule
build/$(1)/lib/$(2).a: $(call objects,$(1),$(filter $(2)/%,$(sources.$(1)))) \
		$(sort $(dir $(filter $(2)/%,$(sources.$(1)))))
	@mkdir -p $$(@D) && rm -f $$@
	$(Q)$(tools.$(1))ar qcsD $$@ $$(filter %.o,$$^)
endef

# Arguments: architecture, output, main source, folders. Symbols stay in a copy under debug/.
define static_program
build/$(1)/$(2): $(call objects,$(1),$(3)) $(call archives,$(1),$(4))
	@echo "  LINK    $$@"
	@mkdir -p $$(@D) build/$(1)/debug
	$(Q)$(cc.$(1)) -nostdlib -static -Wl,-static,-pie,--no-dynamic-linker,--gc-sections \
		-Wl,-z,text,-z,relro,-z,now,-z,noexecstack,-z,stack-size=524288 $(ldflags.$(1)) \
		$$(trim) $(LDFLAGS) -L$(sysroot.$(1))/lib $(addprefix $(sysroot.$(1))/lib/,rcrt1.o crti.o) $$< \
		$$(call group,-lc -lgcc) $(sysroot.$(1))/lib/crtn.o \
		-Wl,-Map,build/$(1)/debug/$$(@F).map -o build/$(1)/debug/$$(@F)
	$(Q)$(tools.$(1))strip -R .comment -o $$@ build/$(1)/debug/$$(@F)
	$$(check_size)
endef

# Arguments: flavour, output, sources, folders, more flags.
define sanitized_program
build/$(1)/$(2): $(call objects,$(1),$(3)) $(call archives,$(1),$(4))
	@echo "  LINK    $$@"
	@mkdir -p $$(@D)
	$(Q)$(cc.$(1)) $(SANITIZE) $$(filter %.o,$$^) $$(call group,$(5)) -o $$@
endef

folders_of = $(also.$(1)) $(uses.$(firstword $(subst /, ,$(main.$(1)))))
# A test program links the folders whose headers it includes.
folders_in = $(sort common $(foreach folder,$(shell sed -n 's|^\#include "\([a-z]*\)/.*|\1|p' $(1)), \
	$(uses.$(folder)) $(if $(filter firststage,$(folder)),secondstage)))

$(foreach flavour,$(ARCHES) asan fuzz,$(eval $(call compile_rule,$(flavour))) \
	$(foreach folder,$(FOLDERS),$(eval $(call archive_rule,$(flavour),$(folder)))))
$(foreach arch,$(ARCHES), \
	$(foreach name,$(PROGRAMS), \
		$(eval $(call static_program,$(arch),bin/$(name),$(main.$(name)),$(call folders_of,$(name))))) \
	$(foreach name,$(GUESTS), \
		$(eval $(call static_program,$(arch),guest/$(name),tests/guest/$(name).c, \
			$(call folders_in,tests/guest/$(name).c)))))
$(foreach name,$(SUITES), \
	$(eval $(call sanitized_program,asan,unit/$(name),$(wildcard tests/unit/*.c tests/unit/$(name)/*.c), \
		$(call folders_in,$(wildcard tests/unit/$(name)/*.[ch]) /dev/null),-lcmocka)))
$(foreach name,$(filter-out %-init,$(PROGRAMS)), \
	$(eval $(call sanitized_program,asan,bin/$(name),$(main.$(name)),$(call folders_of,$(name)))))
$(foreach name,$(FUZZERS), \
	$(eval $(call sanitized_program,fuzz,bin/$(name),tests/fuzz/$(name).c, \
		$(call folders_in,tests/fuzz/$(name).c),-fsanitize=fuzzer)))
-include $(call find,$(wildcard build/*/obj) /dev/null,*.d)

$(ARCHES:%=build/%/bin/first-stage-init): firststage/trim.ld
build/%/bin/first-stage-init: private trim = -Wl,-T,firststage/trim.ld
INIT_MAX_KIB := 320
build/%/bin/first-stage-init: private check_size = $(Q)size=$$(stat -c %s $@); \
	[ $$size -le $$(($(INIT_MAX_KIB) * 1024)) ] || \
	{ echo "$@ is $$size bytes; the limit is $(INIT_MAX_KIB) KiB" >&2; exit 1; }

# ---- Targets

binaries = $(addprefix build/$(1)/bin/,$(PROGRAMS))
guests = $(addprefix build/$(1)/guest/,$(GUESTS))
kernels = $(patsubst %,$(CACHE)/kernels/%/.complete,$(1))
PYTEST = KINDLING_DATA=$(abspath $(DATA)) $(PYTHON) -m pytest -n $(JOBS) $(PYTEST_FLAGS)
TEST_KEYS := $(patsubst %,$(CACHE)/keys/%.pem,rsa2048 other2048 rsa4096 rsa8192)
TEST_NEEDS := need-demo need-test $(TEST_KEYS) $(call kernels,$(ARCHES) x86_64-6.12) \
	$(foreach arch,$(ARCHES),$(call binaries,$(arch)) $(call guests,$(arch)))

.PHONY: all guests keys demo demo-shell test test-differential test-unit test-faults test-fuzz \
	bench conformance lint format clean

all: $(call binaries,$(ARCH))
guests: $(call guests,$(ARCH))
keys: $(TEST_KEYS)

need-%:
	$(Q)scripts/host-packages.sh $*

$(CACHE)/kernels/%/.complete: | need-kernel
	@echo "  KERNEL  $*"
	$(Q)scripts/test-kernel.sh $(CACHE) $*

# A name ends in the key's size. Of two makes at once the first wins, so a key in use never changes.
$(CACHE)/keys/%.pem: | need-keys
	@echo "  KEY     $*"
	@mkdir -p $(@D)
	$(Q)openssl genrsa -out $@.$$$$ $(subst rsa,,$(subst other,,$*)) && \
		{ ln $@.$$$$ $@ 2>/dev/null || test -s $@; } && rm $@.$$$$

demo demo-shell: need-demo $(call binaries,x86_64) $(call kernels,x86_64)
	$(Q)PATH="$(CURDIR)/build/x86_64/bin:$$PATH" scripts/demo/demo.sh $(CACHE)/kernels/x86_64 build/demo \
		$(if $(filter demo-shell,$@),shell)

test: test-unit $(TEST_NEEDS)
	$(Q)$(PYTEST) tests/cli tests/boot

test-differential: $(TEST_NEEDS)
	$(Q)DIFFERENTIAL=all $(PYTEST) tests/boot/test_differential.py

test-unit: $(addprefix unit-,$(SUITES))
unit-avb: $(TEST_KEYS)
unit-%: build/asan/unit/%
	$(Q)$< >$<.log 2>&1 && sed -n 's/^\[  \(PASSED\|SKIPPED\) *\]/  UNIT    $*: \1/p' $<.log || \
		{ grep -v '^\[ *\(RUN\|OK\) *\]' $<.log; exit 1; }

test-faults: $(TEST_NEEDS)
	$(Q)FAULT_STRIDE=1 $(PYTEST) --dist load tests/boot/test_injected_faults.py

test-fuzz: $(addprefix fuzz-,$(FUZZERS))
fuzz-vbmeta: $(CACHE)/keys/rsa2048.pem
fuzz-%: build/fuzz/bin/% $(call binaries,x86_64) | need-demo need-test
	$(Q)scripts/fuzz.sh $* $(if $(FUZZ_SECONDS),-max_total_time=$(FUZZ_SECONDS),-runs=$(FUZZ_RUNS) -seed=1)

# One at a time, whatever -j says: they must not compete for the CPUs.
bench: $(TEST_NEEDS) need-bench
	$(Q)set -e; for name in $(BENCH); do echo "== $$name"; \
		KINDLING_DATA=$(abspath $(DATA)) PYTHONPATH=tests $(PYTHON) tests/bench/$$name.py; done

conformance: $(TEST_NEEDS)
	@test -d $(DATA)/corpus || { echo "DATA=$(DATA) has no corpus/" >&2; exit 1; }
	$(Q)$(PYTEST) tests/conformance

C_FILES := $(SOURCES) $(TEST_SOURCES) $(call find,$(FOLDERS) tests,*.h)
TIDIED := $(patsubst %.c,build/lint/%.tidy,$(filter $(if $(ONLY),$(ONLY:%=%%),%),$(SOURCES) $(TEST_SOURCES)))

lint: $(TIDIED) | need-lint
	$(Q)clang-format --dry-run -Werror $(filter $(if $(ONLY),$(ONLY:%=%%),%),$(C_FILES))
	$(Q)shellcheck -x .ci/run scripts/package/kindling-demo $(call find,scripts tests,*.sh)
	$(Q)flake8 scripts tests
	$(Q)scripts/check-includes.sh

# The source is type-checked for a 64-bit and a 32-bit target, which disagree on conversions.
$(eval build/lint/%.tidy: musl.x86_64 = $(cflags.x86_64))
$(eval build/lint/%.tidy: musl.armhf = $(cflags.armhf))
build/lint/%.tidy: %.c .clang-tidy $(ready.x86_64) $(ready.armhf) | need-lint need-sanitize
	@mkdir -p $(@D)
	$(Q)$(if $(filter tests/%,$<),,$(foreach arch,x86_64 armhf, \
		$(cc.$(arch)) $(BASE_CFLAGS) $(musl.$(arch)) -Werror -fsyntax-only $< &&)) \
		gcc $(BASE_CFLAGS) -MM -MP -MT $@ -MF $(@:.tidy=.d) $<
	$(Q)clang-tidy --quiet $< -- $(BASE_CFLAGS) -w $(if $(filter tests/unit/% tests/fuzz/%,$<),, \
		-nostdlibinc -isystem $(sysroot.x86_64)/include) >$@ 2>&1 || \
		{ grep -A1 ': error: ' $@ || cat $@; exit 1; }
-include $(call find,build/lint,*.d)

format: | need-lint
	$(Q)clang-format -i $(filter $(if $(ONLY),$(ONLY:%=%%),%),$(C_FILES))

# ---- Packages: docs/install.md

PREFIX ?= /usr/local
DIST ?= build/dist
REFERENCE ?= docs/commands.md
DEVICE_ARCHES ?= $(ARCH)
HOST_ARCH := $(patsubst arm%,armhf,$(shell uname -m))

# Arguments: the tools' architecture, and those of the inits. The manuals come from this machine's.
packed = need-package $(foreach arch,$(sort $(HOST_ARCH) $(1) $(2)),$(call binaries,$(arch)))
package = $(Q)ARCH=$(1) DEVICE_ARCHES="$(2)" HOST_ARCH=$(HOST_ARCH) PYTHON=$(PYTHON) \
	LIBRARIES=$(sysroot.$(1)) COMPILER=$(cc.$(1)) scripts/package/package.sh

.PHONY: install uninstall dist deb reference test-reproducible

install: $(call packed,$(ARCH),$(DEVICE_ARCHES))
	$(call package,$(ARCH),$(DEVICE_ARCHES)) install "$(DESTDIR)$(PREFIX)"

uninstall:
	$(call package) uninstall "$(DESTDIR)$(PREFIX)"

dist: $(ARCHES:%=dist-%)
dist-%: $(call packed,$(ARCHES))
	$(call package,$*,$(ARCHES)) tarball "$(DIST)"

deb: $(call packed,$(ARCHES))
	$(call package,$(ARCH),$(ARCHES)) deb "$(DIST)"

reference: $(call packed)
	$(call package) reference "$(REFERENCE)"

test: need-package
test-reproducible: need-test
	$(Q)scripts/package/reproducible.sh $(CACHE)

# Downloads stay; remove build/ to drop them too.
clean:
	rm -rf $(filter-out $(CACHE),$(wildcard build/*))
