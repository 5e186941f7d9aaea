# `make demo` and `make test` do their own set-up in .venv/. Under a sourced ROS 2 they use it, else the ROS wheels.
PYTHON ?= python3
BIN := .venv/bin
ROS := $(or $(ROS_DISTRO),wheels)
READY := .venv/ready-$(ROS)
COMMA := ,
WHEELS := $(if $(ROS_DISTRO),,ros-wheels$(COMMA))
CDD = $$(echo | $(CC) -E -include gmp.h -include cddlib/setoper.h - >/dev/null 2>&1 && echo cdd || echo cdd-standalone)
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

export PATH := $(PATH):/usr/sbin:/sbin
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.NOTPARALLEL:
.PHONY: demo test lint setup test-packages

demo: $(READY)
	$(BIN)/rmpc-cacc demo $(ARGS)

test: test-packages lint
	$(BIN)/python -m compileall -q rmpc_au_cacc  # the tests start many processes
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses=auto --maxprocesses=5 --dist=loadgroup $(ARGS)

lint: $(READY)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

setup: $(READY)

test-packages:
	@sh tools/system_packages.sh $(PYTHON) test

# The wheels must never sit on top of a sourced ROS, so a change of ROS starts the environment afresh.
$(READY): setup.py
	@sh tools/system_packages.sh $(PYTHON)
	@echo "Installing into .venv/ (ROS: $(ROS)). The first time takes a few minutes."
	test -e $@ || $(PYTHON) -m venv --clear $(if $(ROS_DISTRO),--system-site-packages) .venv
	$(PIP) --upgrade pip
	$(PIP) --editable ".[$(WHEELS)$(CDD)]"
	touch $@

$(READY)-dev: $(READY)
	$(PIP) --editable ".[dev]"
	touch $@
