# make                     build/csma-agent: the MACs of macs/ as an MQTT agent for this machine
# make board MAC=my_mac.c  build/board.elf: that MAC, or a built-in one, for the MPS2's UART
#     SOURCES="a.c b.c" CPPFLAGS=... SCENARIO=my.toml   more files and flags, and the scenario that lists them

CFLAGS ?= -O2
MAC ?= spatial-csma
BOARD ?= build/board.elf
# Fused multiply-adds and the sign of a plain char would differ from one machine to the next.
LANGUAGE := -std=gnu11 -ffp-contract=off -fsigned-char -Wall -Wextra -Wno-unused-parameter
STRICT := $(LANGUAGE) -std=c99 -Wpedantic -Wconversion -Wshadow -Werror
SANITIZE := -g -O1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
KIT := $(wildcard kit/*.c)
KIT_WITHOUT_SERIAL := $(filter-out kit/serial.c kit/framing.c,$(KIT))
MQTT := $(wildcard ports/mqtt/*.c)
BUILT_IN := $(basename $(notdir $(wildcard macs/*.c)))
NODE_KIT := $(addprefix kit/,framing.c pack.c serial.c unpack.c utf8.c) $(wildcard nodes/*.c)
HEADERS := $(wildcard kit/*.h nodes/*.h ports/mqtt/*.h)
AGENT := $(KIT_WITHOUT_SERIAL) $(MQTT) $(BUILT_IN:%=build/%_mac.c) build/built_in.c
LIBRARIES = $(shell pkg-config --cflags --libs libmosquitto) -lm

ARM := arm-none-eabi-
ARM_FLAGS := -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -Os \
	-ffunction-sections -fdata-sections --specs=nano.specs -nostartfiles -Wl,--gc-sections
FOOTPRINT = $(ARM)size $(1) | awk 'NR == 2 { print "flash", $$1 + $$2, "bytes, RAM", $$2 + $$3, "bytes" }'
BUILT_IN_FILE = $(wildcard $(addsuffix /$(subst -,_,$(MAC)).c,macs node_macs))
BOARD_MAC = $(or $(BUILT_IN_FILE),$(MAC))
BOARD_NAME = $(if $(BUILT_IN_FILE),-DMAC_NAME='"$(MAC)"')
IS_NODE = $(shell $(ARM)gcc -MM -MG $(CPPFLAGS) $(BOARD_MAC) 2>/dev/null | grep -o node_mac.h)
BOARD_KIT = $(if $(IS_NODE),-DMAC_NODES $(NODE_KIT),$(KIT))
COMMAND ?= $(or $(shell command -v spatial-csma),$(wildcard ../.venv/bin/spatial-csma))
FINGERPRINT ?= $(if $(COMMAND),$(filter $(notdir $(MAC)):%,\
	$(shell $(COMMAND) fingerprint $(or $(SCENARIO),$(BOARD_MAC)))))
# Without these, Debian's pairing of gcc's stdint.h with newlib's inttypes.h has no PRIu64.
HAS_64_BITS := $(foreach kind,int int_least int_fast,-D__$(kind)64_t_defined=1)
PRINTF := -Wl,-u,_printf_float,--wrap=_vfprintf_r,--wrap=_svfprintf_r,--wrap=vfprintf
BOARD_PRINTS = $(shell $(ARM)gcc -E -P -Ikit -Inodes $(CPPFLAGS) $(BOARD_MAC) $(SOURCES) 2>/dev/null | grep -c printf)

.PHONY: board clean

build/csma-agent build/csma-agent-sanitized build/csma-agent-impatient: $(AGENT) $(HEADERS)
	$(CC) $(STRICT) -Ikit -DMAC_LARGE $(CPPFLAGS) $(CFLAGS) $(VARIANT) -o $@ $(AGENT) $(LIBRARIES)

# These two are for tests. The second waits 2 s for a broker or an emulator.
build/csma-agent-sanitized: VARIANT := $(SANITIZE)
build/csma-agent-impatient: VARIANT := -O0 -DEMULATOR_WAIT_S=2.0

# Several MACs in one program need a name each.
build/%_mac.c: macs/%.c | build
	printf '#define MAC_SYMBOL $*_mac\n#define MAC_NAME "$(subst _,-,$*)"\n#include "../$<"\n' > $@

build/built_in.c: macs | build
	printf '%s\n' '#include "mac.h"' $(BUILT_IN:%='extern const mac_definition %_mac;') \
		'const mac_definition *const built_in_macs[] = {$(BUILT_IN:%=&%_mac,) NULL};' > $@

board: $(BOARD_MAC) | build
	$(ARM)gcc $(LANGUAGE) -g $(CPPFLAGS) -Ikit -Inodes $(BOARD_NAME) $(ARM_FLAGS) -T ports/mps2/mps2.ld \
		$(HAS_64_BITS) $(if $(filter-out 0,$(BOARD_PRINTS)),$(PRINTF)) \
		$(patsubst %,-DMAC_FINGERPRINT='"%"',$(FINGERPRINT)) \
		-o $(BOARD) $(BOARD_KIT) $(wildcard ports/mps2/*.c) $< $(SOURCES) -lm
	@$(call FOOTPRINT,$(BOARD))

# With a board's limits, which inputs then meet often.
build/fuzz-%: $(KIT) build/%_mac.c tests/fuzz.c $(HEADERS)
	$(CC) $(STRICT) -Ikit -Dthe_mac=$*_mac $(SANITIZE) $(CFLAGS) -o $@ $(filter %.c,$^) -lm

build/fuzz-node: $(NODE_KIT) node_macs/csma_ca.c tests/fuzz.c $(HEADERS) | build
	$(CC) $(STRICT) -Ikit -Inodes -DMAC_NODES -DMAC_NAME='"csma-ca"' $(SANITIZE) -o $@ $(filter %.c,$^)

build:
	mkdir -p $@

clean:
	rm -rf build
