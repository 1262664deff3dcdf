# What users install, and the other platforms; see docs/contributing.md.
.PHONY: wheel wine

# One wheel for every Python from 3.11, on any Linux with glibc and this processor.
wheel: dev
	rm -rf build/wheel build/lib.* build/bdist.* dist/brakeguard-*.whl
	$(BIN)/pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir build/wheel .
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/auditwheel repair --wheel-dir dist build/wheel/*.whl

# The same random drives through the core, built here and built for Windows.
WINE_DRIVES ?= 2000
WINE := env WINEDEBUG=-all WINEDLLOVERRIDES='mscoree=;mshtml=' WINEPREFIX='$(abspath build/wine/prefix)' wine
SEARCH := -O2 -ffp-contract=off -Ic_core/include $(CORE_C) $(wildcard tests/c_core/verification/*.c)

wine:
	@.ci/install-tools wine
	@mkdir -p build/wine
	x86_64-w64-mingw32-gcc $(WARNINGS) -Ic_core/include -fsyntax-only $(CORE_C)
	x86_64-w64-mingw32-gcc $(SEARCH) -o build/wine/search.exe
	$(CC) $(SEARCH) -o build/wine/search
	build/wine/search 1 $(WINE_DRIVES) > build/wine/here.json
	$(WINE) build/wine/search.exe 1 $(WINE_DRIVES) > build/wine/windows.json
	diff --strip-trailing-cr build/wine/here.json build/wine/windows.json
	@echo "The same under wine: $$(cat build/wine/here.json)"
