.PHONY: arm-check arm-replay build-lock

# Whether every locked dependency installs on the Pi, with Debian 12's Python and with Debian 13's.
arm-check: $(BIN)/uv
	work=$$(mktemp -d) && trap 'rm -rf "$$work"' EXIT && for python in 3.11 3.13; do \
		UV=$(BIN)/uv deploy/arm-packages.sh $$python "$$work/$$python" || exit 1; done

# Simulate a batch under qemu arm64, and replay it here. RECIPE=published names another.
arm-replay: $(BIN)/uv
	UV=$(BIN)/uv deploy/arm-replay.sh $(RECIPE)

lock: build-lock
build-lock: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header \
		deploy/build-requirements.in --constraint requirements.txt --output-file deploy/build-requirements.txt

$(BIN)/uv: | .venv/installed
	$(PIP) uv
