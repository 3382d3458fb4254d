# Builds mrdp_core.mpy:  make MPY_DIR=/path/to/micropython ARCH=armv6m
MOD = mrdp_core
CORE = ../lib/mrdp
vpath %.c $(CORE)/src

# The paper's planners stay out, with their tables. absent.c stands where the core would call them.
LEFT_OUT = action.c action_costs.c forecast.c merge.c plan.c search.c
GLUE = $(filter-out memory.c,$(wildcard *.c))
SOURCES = $(sort $(GLUE) $(filter-out $(LEFT_OUT),$(notdir $(wildcard $(CORE)/src/*.c))))
BUILD = build-$(ARCH)
OBJECTS = $(SOURCES:%.c=$(BUILD)/%.o)
SRC_O = $(BUILD)/whole.o $(BUILD)/memory.o

CFLAGS_EXTRA = -std=gnu11 -Wextra -Wno-unused-parameter -I$(CORE)/include -I$(CORE)/src
CFLAGS_EXTRA += -include compact.h -flto -fconserve-stack
CFLAGS_EXTRA += -fno-asynchronous-unwind-tables -fcf-protection=none
ifeq ($(ARCH),rv32imc)
# MicroPython's headers need a C library's, though none is linked, and Debian's compiler has none.
CFLAGS_EXTRA += -idirafter /usr/include/newlib
endif

# No float crosses into the module, so it suits either calling convention for them.
MICROPY_FLOAT_IMPL = none
LINK_RUNTIME = 1
override LIBM_PATH =

# The linker orders the compiler's helpers by their names' hashes.
export PYTHONHASHSEED = 0

include $(MPY_DIR)/py/dynruntime.mk

$(CONFIG_H): $(GLUE)
$(BUILD)/memory.o: CFLAGS += -fno-lto -fno-builtin
$(OBJECTS): $(wildcard *.h $(CORE)/*/*.h)

# A module's code takes heap, and MicroPython's linker drops nothing, so it is optimised as a whole.
$(BUILD)/whole.o: $(OBJECTS)
	$(Q)$(CROSS)gcc $(CFLAGS) -r -nostdlib -fwhole-program -fno-use-linker-plugin \
		-flto-partition=one -flinker-output=dyn -o $@ $^
