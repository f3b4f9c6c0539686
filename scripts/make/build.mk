# How sources become archives and programs, under build/FLAVOUR/.

find = $(sort $(shell find $(1) -name '$(2)' 2>/dev/null))
SOURCES := $(call find,$(DIRS),*.c)
LIBRARY_SOURCES := $(filter-out $(foreach name,$(PROGRAMS),$(main.$(name))),$(SOURCES))

binaries = $(addprefix build/$(1)/bin/,$(PROGRAMS))
objects = $(patsubst %.c,build/$(1)/obj/%.o,$(2))
archives = $(patsubst %,build/$(1)/lib/%.a,$(2))
dirs_of = $(also.$(1)) $(uses.$(firstword $(subst /, ,$(main.$(1)))))
group = -Wl,--start-group $(filter %.a,$^) $(LIBS) $(1) -Wl,--end-group

# -iwithprefix finds the compiler's own headers, after musl's.
define static_flavour
sysroot.$(1) := $(or $(and $(filter $(1),$(ARCH)),$(SYSROOT)),build/$(1)/sysroot)
ready.$(1) := $$(filter build/$(1)/sysroot/.complete,$$(sysroot.$(1))/.complete)
cc.$(1) := $(tools.$(1))gcc
cflags.$(1) += $$(STATIC_CFLAGS) -nostdinc -isystem $$(sysroot.$(1))/include -iwithprefix include
ldflags.$(1) += $$(STATIC_LDFLAGS) -L$$(sysroot.$(1))/lib $$(LDFLAGS)
sources.$(1) := $(LIBRARY_SOURCES)

build/$(1)/sysroot/.complete: scripts/sysroot.sh | need-build need-build-$(1)
	@echo "  SYSROOT $(1)"
	$(Q)scripts/sysroot.sh $(CACHE) $(1) $$(@D)
endef

define sanitized_flavour
cflags.$(1) += $(SANITIZE)
ldflags.$(1) += $(SANITIZE)
sources.$(1) := $(filter-out common/glibc/%,$(LIBRARY_SOURCES))
endef

# Arguments: flavour, compile or link. The file holds that command and is written only when the
# command changes, so what depends on it is rebuilt after a change of flags or of SYSROOT.
define command_rule
ifneq ($$(strip $$(file <build/$(1)/$(2).command)),$$(strip $$($(2).$(1))))
build/$(1)/$(2).command: command-changed
endif
build/$(1)/$(2).command:
	@mkdir -p $$(@D)
	@printf '%s\n' '$$(subst ','\'',$$($(2).$(1)))' >$$@
endef
.PHONY: command-changed

define flavour_rules
compile.$(1) = $$(cc.$(1)) $$(BASE_CFLAGS) $$(cflags.$(1)) $$(CFLAGS)
link.$(1) = $$(cc.$(1)) $$(ldflags.$(1))
$(call command_rule,$(1),compile)
$(call command_rule,$(1),link)

build/$(1)/obj/%.o: %.c build/$(1)/compile.command $(ready.$(1)) | $(needs.$(1))
	@mkdir -p $$(@D)
	$(Q)$(LAUNCHER) $$(compile.$(1)) -MMD -MP -c $$< -o $$@
endef

# The directories are prerequisites so that a deleted file leaves the archive.
define archive_rule
build/$(1)/lib/$(2).a: $(call objects,$(1),$(filter $(2)/%,$(sources.$(1)))) \
		$(sort $(dir $(filter $(2)/%,$(sources.$(1)))))
	@mkdir -p $$(@D) && rm -f $$@
	$(Q)$(tools.$(1))ar qcsD $$@ $$(filter %.o,$$^)
endef

# The arguments of these three: flavour, output, sources, directories.
linked = $(call objects,$(1),$(3)) $(call archives,$(1),$(4)) build/$(1)/link.command Makefile

# Symbols stay in a copy under debug/.
define static_program
build/$(1)/$(2): $(linked)
	@echo "  LINK    $$@"
	@mkdir -p $$(@D) build/$(1)/debug
	$(Q)$$(link.$(1)) $$(more_flags) $(addprefix $(sysroot.$(1))/lib/,rcrt1.o crti.o) $$< \
		$$(call group,-lc -lgcc) $(sysroot.$(1))/lib/crtn.o \
		-Wl,-Map,build/$(1)/debug/$$(@F).map -o build/$(1)/debug/$$(@F)
	$(Q)$(tools.$(1))strip -R .comment -o $$@ build/$(1)/debug/$$(@F)
	$$(check_size)
endef

define sanitized_program
build/$(1)/$(2): $(linked)
	@echo "  LINK    $$@"
	@mkdir -p $$(@D)
	$(Q)$$(link.$(1)) $$(filter %.o,$$^) $$(call group,$$(test_libs)) -o $$@
endef

# Arguments: one of the two rules above, flavour, name.
program = $(eval $(call $(1),$(2),bin/$(3),$(main.$(3)),$(call dirs_of,$(3))))

$(foreach arch,$(ARCHES),$(eval $(call static_flavour,$(arch))))
$(foreach flavour,asan fuzz,$(eval $(call sanitized_flavour,$(flavour))))
$(foreach flavour,$(ARCHES) asan fuzz,$(eval $(call flavour_rules,$(flavour))) \
	$(foreach top,$(DIRS),$(eval $(call archive_rule,$(flavour),$(top)))))
$(foreach arch,$(ARCHES),$(foreach name,$(PROGRAMS),$(call program,static_program,$(arch),$(name))))
$(foreach name,$(filter-out %-init,$(PROGRAMS)),$(call program,sanitized_program,asan,$(name)))
-include $(call find,$(wildcard build/*/obj) /dev/null,*.d)

$(addprefix build/x86_64/bin/,fsmount ramdisk avb bootcheck): private more_flags = -Wl,--wrap=memcpy
$(ARCHES:%=build/%/bin/first-stage-init): firststage/trim.ld
build/%/bin/first-stage-init: private more_flags = $(INIT_LDFLAGS)
build/%/bin/first-stage-init: private check_size = $(Q)size=$$(stat -c %s $@); \
	[ $$size -le $$(($(INIT_MAX_KIB) * 1024)) ] || \
	{ echo "$@ is $$size bytes; the limit is $(INIT_MAX_KIB) KiB" >&2; exit 1; }
