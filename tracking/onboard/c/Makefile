# `make` builds build/libslewkit.a, and `make test` runs the self-test.
# To cross-compile, set CC, AR and CFLAGS. RUN is put before the self-test, for an emulator.

CFLAGS ?= -O2
STRICT = -std=c99 -pedantic -Wall -Wextra -Wstrict-prototypes -Wwrite-strings -Wpointer-arith -Werror

PARTS = vectors elliptic extremal shortest timing tuning plan spacecraft control schedule riccati law
OBJECTS = $(PARTS:%=build/slewkit_%.o)
HEADERS = slewkit.h slewkit_config.h slewkit_internal.h

build/libslewkit.a: $(OBJECTS)
	$(AR) rcs $@ $(OBJECTS)

build/%.o: %.c $(HEADERS)
	@mkdir -p build
	$(CC) $(STRICT) $(CFLAGS) -c $< -o $@

build/selftest: test/selftest.c test/vectors.h build/libslewkit.a
	$(CC) $(STRICT) $(CFLAGS) -I. test/selftest.c build/libslewkit.a $(LDFLAGS) -lm -o $@

test: build/selftest
	$(RUN) build/selftest

clean:
	rm -f $(OBJECTS) build/libslewkit.a build/selftest

.PHONY: test clean
