# make          builds build/board.elf and build/board.bin
# make flash    writes it to a board through an ST-LINK, with OpenOCD
# Run `make clean` after a change of BAUD, or of SEED, which sets the biases and the noise.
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

build/board.elf: $(wildcard *.c *.h flatsat/*) stm32f4.ld Makefile
	mkdir -p build
	$(CROSS)gcc -std=c99 $(TARGET) $(WARNINGS) $(CFLAGS) -DBAUD=$(BAUD) -DSEED=$(SEED) \
		-Iflatsat $(LINK) -o $@ $(filter %.c,$^)
	$(CROSS)size $@

.PHONY: flash clean
flash: build/board.elf
	openocd -f interface/stlink.cfg -f target/stm32f4x.cfg -c "program $< verify reset exit"

clean:
	rm -rf build
