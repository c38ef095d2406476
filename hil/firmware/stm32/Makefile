# make          builds build/board.elf and build/board.bin
# make flash    writes it to a board through an ST-LINK, with OpenOCD
# BAUD, and SEED, which sets the biases and the noise, are remembered until `make clean`.
-include $(wildcard build/settings)
BAUD ?= 460800
SEED ?= 0
CROSS ?= arm-none-eabi-

CFLAGS ?= -O2 -g
TARGET := -mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard -fno-math-errno
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wdouble-promotion -pedantic
LINK := -T stm32f4.ld -nostartfiles --specs=nano.specs -ffunction-sections -fdata-sections \
	-Wl,--gc-sections

build/board.bin: build/board.elf
	$(CROSS)objcopy -O binary $< $@

build/board.elf: $(wildcard *.c *.h flatsat/*) stm32f4.ld Makefile build/settings
	$(CROSS)gcc -std=c99 $(TARGET) $(WARNINGS) $(CFLAGS) -DBAUD=$(BAUD) -DSEED=$(SEED) \
		-Iflatsat $(LINK) -o $@ $(filter %.c,$^)
	$(CROSS)size $@

# Written only when they change, which builds the image again.
$(shell mkdir -p build; printf 'BAUD ?= %s\nSEED ?= %s\n' $(BAUD) $(SEED) > build/asked; \
	cmp -s build/asked build/settings || cp build/asked build/settings)

.PHONY: flash clean
flash: build/board.elf
	openocd -f interface/stlink.cfg -f target/stm32f4x.cfg -c "program $< verify reset exit"

clean:
	rm -rf build
