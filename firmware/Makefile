# make                     build/csma-agent: the MACs of macs/ as an MQTT agent for this machine
# make board MAC=my_mac.c  build/board.elf: that MAC, or a built-in one, for the MPS2's UART
# make test                the tests in C, under the address and undefined-behaviour sanitizers
# make cortex-m4           cross-compile core/, the frozen first interface, and print its flash and RAM

CFLAGS ?= -O2
MAC ?= spatial-csma
BOARD ?= build/board.elf
# Fused multiply-adds and the sign of a plain char would differ from one machine to the next.
LANGUAGE := -std=gnu11 -ffp-contract=off -fsigned-char -Wall -Wextra -Wno-unused-parameter
STRICT := $(LANGUAGE) -std=c99 -Wpedantic -Wconversion -Wshadow -Werror
SANITIZE := -g -O1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
CORE := $(wildcard core/*.c)
KIT := $(wildcard kit/*.c)
KIT_WITHOUT_SERIAL := $(filter-out kit/serial.c kit/framing.c,$(KIT))
MQTT := $(wildcard ports/mqtt/*.c)
BUILT_IN := $(basename $(notdir $(wildcard macs/*.c)))
HEADERS := $(wildcard core/*.h kit/*.h ports/mqtt/*.h)
AGENT := $(KIT_WITHOUT_SERIAL) $(MQTT) $(BUILT_IN:%=build/%_mac.c) build/built_in.c
LIBRARIES = $(shell pkg-config --cflags --libs libmosquitto) -lm

ARM := arm-none-eabi-
ARM_FLAGS := -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -Os \
	-ffunction-sections -fdata-sections --specs=nano.specs -nostartfiles -Wl,--gc-sections
FOOTPRINT = $(ARM)size $(1) | awk 'NR == 2 { print "flash", $$1 + $$2, "bytes, RAM", $$2 + $$3, "bytes" }'
IS_BUILT_IN = $(filter $(subst -,_,$(MAC)),$(BUILT_IN))
BOARD_MAC = $(if $(IS_BUILT_IN),macs/$(IS_BUILT_IN).c,$(MAC))
BOARD_NAME = $(if $(IS_BUILT_IN),-DMAC_NAME='"$(MAC)"')
# Without these, Debian's pairing of gcc's stdint.h with newlib's inttypes.h has no PRIu64.
HAS_64_BITS := $(foreach kind,int int_least int_fast,-D__$(kind)64_t_defined=1)
PRINTF := -Wl,-u,_printf_float,--wrap=_vfprintf_r,--wrap=_svfprintf_r,--wrap=vfprintf
BOARD_PRINTS = $(shell $(ARM)gcc -E -P -Ikit $(CPPFLAGS) $(BOARD_MAC) 2>/dev/null | grep -c printf)
ENTRY_POINTS := mac csma_mini_slots csma_answer csma_set_distance \
	$(addprefix csma_on_,slot heard wake reply replies_end)

.PHONY: board test cortex-m4 clean

build/csma-agent: $(AGENT) $(HEADERS)
	$(CC) $(STRICT) -Ikit -DMAC_LARGE $(CPPFLAGS) $(CFLAGS) -o $@ $(AGENT) $(LIBRARIES)

build/csma-agent-sanitized: $(AGENT) $(HEADERS)
	$(CC) $(STRICT) -Ikit -DMAC_LARGE $(SANITIZE) -o $@ $(AGENT) $(LIBRARIES)

# For tests: it waits 2 s for a broker or an emulator.
build/csma-agent-impatient: $(AGENT) $(HEADERS)
	$(CC) $(STRICT) -Ikit -DMAC_LARGE -DEMULATOR_WAIT_S=2.0 -o $@ $(AGENT) $(LIBRARIES)

# Several MACs in one program need a name each.
build/%_mac.c: macs/%.c | build
	printf '#define MAC_SYMBOL $*_mac\n#define MAC_NAME "$(subst _,-,$*)"\n#include "../$<"\n' > $@

build/built_in.c: macs | build
	printf '%s\n' '#include "mac.h"' $(BUILT_IN:%='extern const mac_definition %_mac;') \
		'const mac_definition *const built_in_macs[] = {$(BUILT_IN:%=&%_mac,) NULL};' > $@

board: $(BOARD_MAC) | build
	$(ARM)gcc $(LANGUAGE) -g -Ikit $(BOARD_NAME) $(CPPFLAGS) $(ARM_FLAGS) -T ports/mps2/mps2.ld \
		$(HAS_64_BITS) $(if $(filter-out 0,$(BOARD_PRINTS)),$(PRINTF)) \
		-o $(BOARD) $(KIT) $(wildcard ports/mps2/*.c) $< -lm
	@$(call FOOTPRINT,$(BOARD))

build/test-core: $(CORE) tests/test_core.c $(HEADERS) | build
	$(CC) $(STRICT) -Icore $(SANITIZE) -o $@ $(CORE) tests/test_core.c -lm

test: build/test-core
	$<

# With a board's limits, which inputs then meet often.
build/fuzz-%: $(KIT) build/%_mac.c tests/fuzz.c $(HEADERS)
	$(CC) $(STRICT) -Ikit -Dthe_mac=$*_mac $(SANITIZE) $(CFLAGS) -o $@ $(filter %.c,$^) -lm

# Linked with no system calls to resolve, so any use of the heap or an OS is a link error.
build/cortex-m4.elf: $(CORE) tests/core_footprint.c $(HEADERS) | build
	$(ARM)gcc $(STRICT) -Icore $(ARM_FLAGS) -Wl,-e,csma_init $(ENTRY_POINTS:%=-Wl,-u,%) -o $@ \
		$(CORE) tests/core_footprint.c -lm

cortex-m4: build/cortex-m4.elf
	@$(call FOOTPRINT,$<)

build:
	mkdir -p $@

clean:
	rm -rf build
