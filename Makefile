# `make` lists the targets. On Debian or Ubuntu each one first installs what it lacks.
PYTHON ?= .venv/bin/python
TRAIN_PYTHON ?= .venv-train/bin/python
QT6_PYTHON ?= .venv-qt6/bin/python
CONDA = $(CURDIR)/.venv-conda
SETUP ?= scripts/setup.sh
PROFILE ?= default
OLDEST_PYTHON ?= python3.9
NEWEST_PYTHON ?= python3

# The plugin imports the core under another name, so the two are tested in separate processes.
QGIS_TESTS = tests/plugin tests/release
ARRAY_TESTS = tests/api tests/fields tests/filters tests/noise tests/quality tests/runtime tests/simulate tests/views \
	tests/tiling/test_tiles.py $(addprefix --ignore=tests/,$(WITH_FILES))
WITH_FILES = filters/baselines/test_refined_lee_peer.py filters/baselines/test_lee_rule.py noise/test_floor.py \
	quality/test_flat_ground.py
JOB_TESTS = tests/benchmarks tests/cli tests/pipeline tests/series tests/systems
GDAL_TESTS = tests/pipeline/jobs/test_remote_jobs.py tests/products/storage $(wildcard tests/products/formats/*cubes.py)
QUICK_TESTS = tests/fields tests/filters/mulog tests/views tests/pipeline/output \
	tests/products/decode tests/products/formats/test_one_scene_in_every_format.py
TESTS ?= $(QUICK_TESTS)

# Training goes on from the weights of release 1.1.0, which this commit holds.
START_COMMIT = c901d82
START = build/training/start
START_WEIGHTS = $(patsubst %,$(START)/%.npz,first second cross light)

.PHONY: help demo test quick lint test-core test-jobs test-rest test-qgis test-versions test-oldest test-newest
.PHONY: test-conda test-gdal test-qt6 test-training train zip install bench bench-real reproduce manual surface release-fixtures

help:
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 18

demo: ## Despeckle a simulated scene with qgis_process; writes build/demo/before-after.png
	@$(SETUP) run
	/usr/bin/python3 -m scripts.demo build/demo

test: ## Run ruff, mypy and every test, on real QGIS
	@$(SETUP) test
	@$(SETUP) train
	@$(SETUP) qt6
	@$(MAKE) --no-print-directory --jobs=2 --keep-going --output-sync test-jobs test-qgis test-rest lint test-training test-qt6

quick: ## Run ruff and a few quick tests, or those in TESTS=, with no set-up and no QGIS
	$(PYTHON) -m ruff check
	$(PYTHON) -m pytest -q -p no:pytest_qgis --exitfirst --failed-first $(TESTS)

lint:
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m scripts.check_types

test-core: test-jobs test-rest  # in two parts, so that both cores stay busy to the end

test-jobs:
	$(PYTHON) -m pytest -q -p no:pytest_qgis $(JOB_TESTS)

test-rest:
	$(PYTHON) -m pytest -q -p no:pytest_qgis $(addprefix --ignore=,$(JOB_TESTS) $(QGIS_TESTS) tests/training tests/qt6)

test-training:
	$(TRAIN_PYTHON) -m pytest -q tests/training

test-qt6:  # PyQt6 cannot share a process with the Qt 5 of the installed QGIS
	$(QT6_PYTHON) -m pytest -q tests/qt6

test-qgis:  # newer pytest-qgis starts Qt before any conftest.py can choose the platform
	QT_QPA_PLATFORM=offscreen $(PYTHON) -m pytest -q $(QGIS_TESTS)

# As on the desktop, where other plugins turn them on, GDAL's exceptions are on here. `make test` has them off.
test-conda: ## Run the plugin and release tests on conda-forge's QGIS 3.44 (needs micromamba)
	@$(SETUP) conda
	PATH="$(CONDA)/bin:$$PATH" PROJ_DATA="$(CONDA)/share/proj" GDAL_DATA="$(CONDA)/share/gdal" \
		PROJ_NETWORK=OFF MULOG_GDAL_EXCEPTIONS=on \
		$(MAKE) --no-print-directory test-qgis test-gdal PYTHON=.venv-conda/bin/python

test-gdal:  # the tests of the core that depend most on GDAL's version
	$(PYTHON) -m pytest -q -p no:pytest_qgis $(GDAL_TESTS)

test-versions: test-oldest test-newest ## Test the core on the oldest and newest numpy and scipy

test-oldest:
	$(OLDEST_PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/pip install -q pytest 'numpy==1.20.*' 'scipy==1.6.*'
	.venv-oldest/bin/python -m pytest -q $(ARRAY_TESTS)

test-newest:
	$(NEWEST_PYTHON) -m venv .venv-newest
	.venv-newest/bin/pip install -q --upgrade pytest numpy scipy
	.venv-newest/bin/python -m pytest -q $(ARRAY_TESTS)

zip: ## Build the plugin's zip in dist/
	python3 -m scripts.package zip dist

install: ## Link this checkout into a QGIS profile (PROFILE=default)
	python3 -m scripts.package link "$(PROFILE)"

bench: ## Measure speed, memory and quality (options in ARGS=)
	@$(SETUP) bench
	$(PYTHON) -m benchmarks.bench $(ARGS)

bench-real: ## Compare with other filters on the real scenes in the folder DATA= (options in ARGS=)
	$(if $(DATA),,$(error Name the folder of real scenes: make bench-real DATA=folder. See docs/real-data.md))
	@$(SETUP) test
	$(PYTHON) -m benchmarks.real_data --data "$(DATA)" $(ARGS)

$(START_WEIGHTS):
	@mkdir -p $(@D)
	git show $(START_COMMIT):mulog_core/learned/trained/$(@F) > $@.part
	mv $@.part $@

train: $(START_WEIGHTS) ## Train the networks into build/training/weights (options in ARGS=)
	@$(SETUP) train
	OPENBLAS_NUM_THREADS=1 $(TRAIN_PYTHON) -m training.train --start $(START) $(ARGS)

reproduce: ## Regenerate the paper's experiments (options in ARGS=)
	@$(SETUP) test
	$(PYTHON) -m benchmarks.reproduce $(ARGS)

manual: ## Regenerate the algorithm reference, the help pages, the screenshots and, with MULOG_SAMPLES, the README's picture
	@$(SETUP) test
	$(PYTHON) -m scripts.reference
	$(PYTHON) -m scripts.manual.screenshots docs/images
	$(PYTHON) -m scripts.manual.opening_picture docs/images/opening.png

surface: ## Pin today's public surface, after adding to it
	$(PYTHON) -m scripts.release_fixtures --surface

release-fixtures: ## For a new version, keep its surface, an output and its models
	@$(SETUP) test
	$(PYTHON) -m scripts.release_fixtures
