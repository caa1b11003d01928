PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# For `make bench`: the authors' MILP to time beside ours, the folder of the planning
# competitions' files, that of the published lot-sizing problems, and which benchmarks to run.
BASELINE ?=
COMPETITION ?=
LOT_SIZING ?=
BENCH ?= validator formats solver_free exact orders gaps plant ablation $(if $(LOT_SIZING),lot_sizing) temporal alone experiment $(if $(COMPETITION),competition)
COMMA := ,
DEMO_OPTIC := $(if $(DAIRYPLAN_OPTIC)$(OPTIC_HOME)$(shell command -v optic-clp),$(COMMA)optic)

PACKAGES := app generator model pddl planners report validate
# A strict editable install links each file, so it is redone when a folder gains or loses one.
FOLDERS := $(shell find $(PACKAGES) -type d ! -name __pycache__)
EDITABLE := --config-settings editable_mode=strict

.PHONY: install demo test lint bench wheel-check lowest-check clean

install: $(VENV)/installed

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(BIN)/pip install --quiet -e ".[dev]" $(EDITABLE)
	$(BIN)/python -m compileall -q build
	touch $@

demo: install
	$(BIN)/dairyplan generate case-study --encoding lots --out out/demo/pddl
	$(BIN)/dairyplan solve case-study --planner kairos --alone --time-limit 3 --out out/demo/kairos.plan
	$(BIN)/dairyplan validate case-study out/demo/kairos.plan
	$(BIN)/dairyplan compare case-study --planners kairos,lpg,tamer,milp,ga$(DEMO_OPTIC) --time-limit 20 \
		--published docs/published.csv --out out/demo --report out/demo/report.html

test: install
	$(BIN)/pytest -n auto

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p dairyplan

bench: $(addprefix bench-,$(BENCH))

bench-exact: install
	$(BIN)/python bench/exact.py $(if $(BASELINE),--baseline $(BASELINE))

# The first problem of each temporal domain of 2002 to 2014. Some stay unsolved, hence the `-`.
bench-competition: install
	-$(BIN)/dairyplan compare --suite $(addprefix $(COMPETITION)/,$(shell cat bench/competition.txt)) \
		--planners kairos,lpg,tamer$(DEMO_OPTIC) --improve --time-limit 6 --memory-limit 4096 \
		--out out/competition --report out/competition/report.html
	$(BIN)/python bench/improve.py out/competition

bench-lot_sizing: install
	$(BIN)/python bench/lot_sizing.py $(LOT_SIZING)

bench-%: install
	$(BIN)/python bench/$*.py

wheel-check: install
	.ci/wheel-check $(abspath $(BIN)/python)

lowest-check: install
	.ci/wheel-check $(abspath $(BIN)/python) --lowest

clean:
	rm -rf $(VENV) build dist out *.egg-info .mypy_cache .pytest_cache .ruff_cache .hypothesis
