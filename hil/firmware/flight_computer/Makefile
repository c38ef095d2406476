# The example flight computer, for this computer.
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -pedantic
# The C library: beside this file in a copy of the project, or else in its place in flatsat.
LIBRARY := $(firstword $(wildcard flatsat ../c/flatsat))

build/computer: main.c $(LIBRARY)/flatsat_frame.c $(LIBRARY)/flatsat_bytes.c
	mkdir -p build
	$(CC) -std=c99 $(WARNINGS) $(CFLAGS) -I$(LIBRARY) -o $@ $^

.PHONY: clean
clean:
	rm -rf build
