# Builds the sketch without the IDE, from Debian's arduino-builder and arduino-core-avr.
BOARD ?= arduino:avr:uno
HARDWARE ?= /usr/share/arduino/hardware
BUILDER ?= /usr/share/arduino-builder
PORT ?= /dev/ttyACM0
# Debian's core uses DECIMAL_DIG, which its avr-g++ 5 does not define.
PREFS ?= -prefs compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__

build/flatsat_sketch.ino.hex: $(wildcard flatsat_sketch/*.ino flatsat_sketch/src/*)
	mkdir -p build
	arduino-builder -compile -warnings all -fqbn $(BOARD) -hardware "$(HARDWARE)" \
		-hardware "$(BUILDER)" -tools /usr/bin -build-path "$(CURDIR)/build" \
		$(PREFS) flatsat_sketch/flatsat_sketch.ino

.PHONY: flash clean
flash: build/flatsat_sketch.ino.hex
	avrdude -p atmega328p -c arduino -P $(PORT) -b 115200 -D -U flash:w:$<:i

clean:
	rm -rf build
