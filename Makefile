# Kindling's one build: what there is to build, and with which flags. The rules are in
# scripts/make/, and docs/development.md describes the targets and variables.
-include local.mk

ARCH ?= x86_64
JOBS ?= $(shell nproc)
PYTHON ?= /usr/bin/python3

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

# Each directory is an archive. A program links its own and those below it, so a call in the wrong
# direction does not link.
uses.common := common
uses.modload := modload common
uses.devnodes := devnodes common
uses.avb := avb common
uses.fsmount := fsmount modload devnodes avb common
uses.ramdisk := ramdisk modload devnodes avb common
uses.firststage := firststage fsmount $(uses.ramdisk)
uses.secondstage := secondstage $(uses.firststage)
uses.bootcheck := bootcheck $(uses.secondstage)
DIRS := common modload devnodes avb fsmount ramdisk firststage secondstage bootcheck
# Neither init may link a file of these.
WORKSTATION := common/cli/ common/codec/ common/digest/ common/work/ common/image/offline/ \
	common/image/container/ avb/digest/ avb/sign/ fsmount/offline/ \
	fsmount/files/ fsmount/cow/ ramdisk/archive/ ramdisk/bootimg/ ramdisk/edit/ bootcheck/ \
	$(DIRS:%=%/cmd/)

main.first-stage-init := firststage/main.c
main.second-stage-init := secondstage/main.c
main.bootcheck := bootcheck/main.c
main.getprop := secondstage/cmd/getprop.c
main.setprop := secondstage/cmd/setprop.c
$(foreach name,modload devnodes avb fsmount ramdisk,$(eval main.$(name) := $(name)/cmd/main.c))
PROGRAMS := first-stage-init second-stage-init modload devnodes fsmount avb ramdisk bootcheck \
	getprop setprop

# `ramdisk create` checks an fstab with the parser that will read it at boot.
also.ramdisk := fsmount

# Only libsepol's static archive lets a program search a policy's rules.
LIBS := $(addprefix -l,selinux :libsepol.a pcre2-8 mbedcrypto jansson archive fdt squashfs brotlidec \
	brotlicommon bz2 zstd lzma lz4 z m)
INIT_MAX_KIB := 320

# ---- Flavours: one static build for each architecture, and two sanitized builds for this machine

WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wstrict-prototypes -Wvla
# With DWARF 5 and -flto, GCC 12 writes the real path in spite of the map.
DEBUG_INFO = -g -gdwarf-4 -ffile-prefix-map="$$PWD"=.
BASE_CFLAGS = -std=gnu11 -D_GNU_SOURCE -I. $(WARNINGS) $(WERROR) $(DEBUG_INFO)

HARDENING := -fPIE -fstack-protector-strong -fstack-clash-protection
STATIC_CFLAGS := -Os $(HARDENING) -ffunction-sections -fdata-sections \
	-fno-asynchronous-unwind-tables -flto -ffat-lto-objects
STATIC_LDFLAGS := -fno-lto -nostdlib -static -Wl,-static,-pie,--no-dynamic-linker,--gc-sections \
	-Wl,-z,text,-z,relro,-u,relro_protect,-z,now,-z,noexecstack,-z,stack-size=524288
# Only /init is worth the time that optimising a whole program takes.
INIT_LDFLAGS = $(STATIC_CFLAGS) -flto-partition=one $(DEBUG_INFO) -Wl,-T,firststage/trim.ld

tools.x86_64 := x86_64-linux-gnu-
tools.aarch64 := aarch64-linux-gnu-
tools.armhf := arm-linux-gnueabihf-
cflags.aarch64 := -mbranch-protection=standard
ldflags.aarch64 := -Wl,-z,max-page-size=16384

SANITIZE := -O1 -DKINDLING_SANITIZE -fsanitize=address,undefined -fno-sanitize-recover=all \
	-fno-omit-frame-pointer

cc.asan := gcc
cc.fuzz := clang
cflags.fuzz := -fsanitize=fuzzer-no-link -Wno-unknown-warning-option
ldflags.fuzz := -fsanitize=fuzzer
needs.asan := need-sanitize
needs.fuzz := need-sanitize need-fuzz

# ---- Targets

include $(addprefix scripts/make/,build.mk test.mk lint.mk package.mk)

.PHONY: all clean

all: $(call binaries,$(ARCH))

need-%:
	$(Q)scripts/host-packages.sh $*

# Downloads stay; remove build/ to drop them too.
clean:
	rm -rf $(filter-out $(CACHE),$(wildcard build/*))
