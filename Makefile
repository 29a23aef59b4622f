# Each target makes its own virtual environment, so a fresh clone needs only Python 3.11+.
PYTHON ?= python3
BIN := .venv/bin
OLD := .venv-oldest/bin
INSTALL := -m pip install --quiet --disable-pip-version-check
# The lower bounds of pyproject.toml.
OLDEST := cvxpy==1.9.0 numpy==2.0.* scipy==1.15.* clarabel==0.11.0

.PHONY: demo test lint pytest quick-validation oldest validate benchmark notebooks clean

demo: .venv/.core
	$(BIN)/cvxration solve --example fruit

test: lint quick-validation oldest pytest

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pytest: .venv/.test
	$(BIN)/pytest -q -n auto --maxprocesses 4

quick-validation: .venv/.test .venv/.stockpyl
	$(BIN)/python -m validation --quick

# Installs as a user would, from the last commit's git URL and then from a wheel, and runs the
# demo outside the checkout. Then tests the wheel on the oldest dependencies.
oldest:
	$(PYTHON) -m venv .venv-oldest
	$(OLD)/python $(INSTALL) $(OLDEST) tqdm pytest pytest-xdist hypothesis mpmath pyscipopt
	$(OLD)/python $(INSTALL) --force-reinstall --no-deps "git+file://$(CURDIR)"
	cd / && "$(CURDIR)/$(OLD)/cvxration" solve --example fruit | grep "Cross-check passed"
	rm -rf dist && $(OLD)/python -m pip wheel --quiet --no-deps --wheel-dir dist .
	$(OLD)/python $(INSTALL) --force-reinstall --no-deps dist/*.whl
	cd / && "$(CURDIR)/$(OLD)/cvxration" solve --example catalogue | grep "Cross-check passed"
	$(OLD)/pytest -q -n 2 tests/test_atom.py tests/test_model.py

validate: .venv/.validate .venv/.stockpyl
	$(BIN)/python -m validation
	$(BIN)/python -m validation.benchmark

benchmark: .venv/.validate .venv/.stockpyl
	$(BIN)/python -m validation.benchmark

notebooks: .venv/.notebooks
	$(BIN)/jupyter lab notebooks $(JUPYTER_FLAGS)

clean:
	rm -rf .venv .venv-oldest dist

.venv/.core: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python $(INSTALL) --editable .
	touch $@

.venv/.test .venv/.validate .venv/.notebooks: .venv/.%: .venv/.core
	$(BIN)/python $(INSTALL) --editable ".[$*]"
	touch $@

# stockpyl pins an old Sphinx, and the functions that we compare with need none of its extras.
.venv/.stockpyl: .venv/.core
	$(BIN)/python $(INSTALL) --no-deps stockpyl
	touch $@
