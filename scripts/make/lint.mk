# Checks of the sources that run none of them. ONLY narrows those of the C files.

C_FILES := $(filter $(if $(ONLY),$(ONLY:%=%%),%),$(call find,$(DIRS) tests,*.[ch]))
# The test module needs a kernel's headers, so it is only formatted.
TIDIED := $(patsubst %.c,build/lint/%.tidy,$(filter-out tests/kernel/%,$(filter %.c,$(C_FILES))))
# A source may include the headers of what it may link.
INCLUDE_RULES := $(foreach top,$(DIRS),'$(top)/ $(uses.$(top))') \
	$(foreach name,$(PROGRAMS),$(if $(also.$(name)),'$(dir $(main.$(name))) $(also.$(name))'))

.PHONY: lint format

lint: $(TIDIED) $(call objects,x86_64,$(SOURCES)) | need-lint
	$(Q)$(if $(C_FILES),clang-format --dry-run -Werror $(C_FILES))
	$(Q)shellcheck -x .ci/run scripts/package/kindling-demo $(call find,scripts tests,*.sh)
	$(Q)flake8 scripts tests
	$(Q)scripts/check-includes.sh $(INCLUDE_RULES)
	$(Q)$(PYTHON) scripts/check-calls.py --objects build/x86_64/obj --sources $(SOURCES) \
		--inits $(main.first-stage-init) $(main.second-stage-init) --workstation $(WORKSTATION)

# The product is type-checked for a 64-bit and a 32-bit target, which disagree on conversions.
type_check = $(foreach arch,x86_64 armhf,$(compile.$(arch)) -Werror -fsyntax-only $< &&) true
tidy_libc = $(if $(filter tests/unit/% tests/fuzz/%,$<),, \
	-nostdlibinc -isystem $(sysroot.x86_64)/include)

build/lint/%.tidy: %.c .clang-tidy $(ready.x86_64) $(ready.armhf) | need-lint need-sanitize
	@mkdir -p $(@D)
	$(Q)$(if $(filter tests/%,$<),,$(type_check))
	$(Q)gcc $(BASE_CFLAGS) -MM -MP -MT $@ -MF $(@:.tidy=.d) $<
	$(Q)clang-tidy --quiet $< -- $(BASE_CFLAGS) -w $(tidy_libc) >$@ 2>&1 || \
		{ grep -A1 ': error: ' $@ || cat $@; exit 1; }
-include $(call find,build/lint,*.d)

format: | need-lint
	$(Q)$(if $(C_FILES),clang-format -i $(C_FILES))
