# Builds the examples from bough.c and bough.h, which are in the folder that BOUGH names.
BOUGH = ../../amalgamation
CFLAGS = -Os -ffunction-sections -fdata-sections -fno-asynchronous-unwind-tables
LDFLAGS = -Wl,--gc-sections
EXAMPLES = budget settings trial

all: $(EXAMPLES)

$(EXAMPLES): %: %.c bough.o
	$(CC) $(CFLAGS) -I$(BOUGH) $(LDFLAGS) $^ -pthread -o $@

bough.o: $(BOUGH)/bough.c $(BOUGH)/bough.h
	$(CC) -std=c11 $(CFLAGS) -c $< -o $@
