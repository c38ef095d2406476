# The example board, for this computer. For another target, compile flatsat/*.c with your own code.
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -pedantic

build/board: main.c $(wildcard flatsat/*)
	mkdir -p build
	$(CC) -std=c99 $(WARNINGS) $(CFLAGS) -Iflatsat -o $@ $(filter %.c,$^)

.PHONY: clean
clean:
	rm -rf build
