# make            build/csma-agent, the core as an MQTT agent for this machine
# make test       the core's tests, under the address and undefined-behaviour sanitizers
# make cortex-m4  cross-compile the core, and print its flash and RAM

CFLAGS ?= -O2
# Fused multiply-adds would round differently from the reference agent.
STRICT := -std=c99 -ffp-contract=off -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror -Icore
SANITIZE := -g -O1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
CORE := $(wildcard core/*.c)
HOST := $(wildcard host/*.c)
HEADERS := $(wildcard core/*.h host/*.h)
LIBRARIES = $(shell pkg-config --cflags --libs libmosquitto) \
	$(shell pkg-config --cflags --libs msgpack-c 2>/dev/null || pkg-config --cflags --libs msgpack) -lm

ARM := arm-none-eabi-
ARM_FLAGS := -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -Os \
	-ffunction-sections -fdata-sections
ENTRY_POINTS := mac csma_mini_slots csma_answer $(addprefix csma_set_,distance neighbours channel activation_cost) \
	$(addprefix csma_on_,slot heard wake reply replies_end)

.PHONY: test cortex-m4 clean

build/csma-agent: $(CORE) $(HOST) $(HEADERS) | build
	$(CC) $(STRICT) $(CPPFLAGS) $(CFLAGS) -o $@ $(CORE) $(HOST) $(LIBRARIES)

build/csma-agent-sanitized: $(CORE) $(HOST) $(HEADERS) | build
	$(CC) $(STRICT) $(SANITIZE) -o $@ $(CORE) $(HOST) $(LIBRARIES)

# For tests: it waits 2 s for a broker or an emulator.
build/csma-agent-impatient: $(CORE) $(HOST) $(HEADERS) | build
	$(CC) $(STRICT) -DEMULATOR_WAIT_S=2.0 -o $@ $(CORE) $(HOST) $(LIBRARIES)

build/test-core: $(CORE) tests/test_core.c $(HEADERS) | build
	$(CC) $(STRICT) $(SANITIZE) -o $@ $(CORE) tests/test_core.c -lm

test: build/test-core
	$<

# Linked with no system calls to resolve, so any use of the heap or an OS is a link error.
build/cortex-m4.elf: $(CORE) cortex_m4/footprint.c $(HEADERS) | build
	$(ARM)gcc $(STRICT) $(ARM_FLAGS) --specs=nano.specs -nostartfiles -Wl,--gc-sections \
		-Wl,-e,csma_init $(ENTRY_POINTS:%=-Wl,-u,%) -o $@ $(CORE) cortex_m4/footprint.c -lm

cortex-m4: build/cortex-m4.elf
	@$(ARM)size $< | awk 'NR == 2 { print "flash", $$1 + $$2, "bytes, RAM", $$2 + $$3, "bytes" }'

build:
	mkdir -p $@

clean:
	rm -rf build
