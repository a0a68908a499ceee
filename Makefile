# Each target sets up what it needs under .venvs/. BLENDER is 4.2, 4.5 or 5.2.
BLENDER ?= 4.5
WINDOW ?= .venvs/window

READY := .venvs/blender-$(BLENDER)/ready
PYTHON := .venvs/blender-$(BLENDER)/bin/python
LINT := .venvs/lint/bin

.PHONY: build test test-ui lint demo bench screenshots wheels window clean
.PRECIOUS: .venvs/%/ready

build: $(READY)
	$(PYTHON) -m scripts.build

test: build
	$(PYTHON) -m pytest --ignore=tests/ui $(ARGS)

test-ui: build window
	KINESPHERE_WINDOW=$(WINDOW) $(PYTHON) -m pytest tests/ui $(ARGS)

lint: .venvs/lint/ready
	$(LINT)/ruff check .
	$(LINT)/ruff format --check .
	$(LINT)/mypy
	$(LINT)/lint-imports

demo: $(READY)
	$(PYTHON) -m scripts.demo build/demo $(if $(LIBRARY),--library "$(LIBRARY)")

bench: $(READY)
	$(PYTHON) -m benchmarks $(TOPICS)
	$(PYTHON) -m benchmarks --large $(TOPICS)

screenshots: build window
	$(PYTHON) -m scripts.screenshots $(WINDOW)

wheels: $(READY)
	$(PYTHON) -m scripts.wheels

window:
	scripts/window.sh $(WINDOW)

clean:
	rm -rf .venvs build dist wheels/*.whl

.venvs/%/ready: $(wildcard requirements/*.txt) pyproject.toml
	scripts/environment.sh $*
	touch $@
