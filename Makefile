# Every target installs what it needs. `make help` lists them.

.DEFAULT_GOAL := build
.DELETE_ON_ERROR:
.NOTPARALLEL:

include tools/tools.mk

export GOFLAGS := $(sort $(shell go env GOFLAGS) -trimpath)
QUICK_JVM := -XX:TieredStopAtLevel=1 -XX:+UseSerialGC
export MAVEN_OPTS := $(MAVEN_OPTS) -Dmaven.repo.local=$(CACHE)/maven $(QUICK_JVM)
export PATH := $(CURDIR)/bin:$(TOOLS):$(PATH)

# What tests, examples and benchmarks run against.
BUILT := TAILOPT_BINARY=$(CURDIR)/bin/tailopt TAILOPT_HIGHS=$(HIGHS_DIST)/lib/$(HIGHS_FILE)

WITH_PYTHON := PATH=$(CURDIR)/bin:$(VENV)/bin:$$PATH PYTHONPATH=$(CURDIR)/client/python/src
WITH_JAVA := CLASSPATH=$(CURDIR)/client/java/target/classes:$$(cat client/java/target/classpath)
VERSION := $(shell sed -n 's/^const version = "\(.*\)"/\1/p' cmd/tailopt/version.go)
MVN := mvn --batch-mode --no-transfer-progress --file client/java/pom.xml -Drevision=$(VERSION)

CONCURRENT := ./client/... ./server/... ./scenario/... ./solver/highs/... ./internal/kernel/... ./internal/libhighs/...
RELEASED_API := proto/released.binpb

.PHONY: help build run generate python-stubs java-classes upload-class test test-go test-race test-noasm test-python test-java \
	test-docs test-install lint lint-go lint-go-api lint-proto lint-python lint-java lint-shell release-api dist cross \
	soak soak-server soak-spark papers bench bench-page bench-compare bench-upload bench-read bench-long bench-spark-data test-bench clean

help: ## List the targets
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | expand -t 18

build: ## Build bin/tailopt
	@test -e bin/tailopt || echo "Building tailopt. The first build fetches and compiles its libraries, which takes a few minutes."
	CGO_ENABLED=0 go build -ldflags='-s -w' -o bin/tailopt ./cmd/tailopt

run: build ## Stream an option hedge to a real server and watch the bounds close
	bin/tailopt demo

generate: buf protoc-gen-go protoc-gen-go-grpc ## Regenerate the Go stubs, the kernels and the API reference
	$(TOOLS)/buf generate
	go generate ./...

python-stubs: venv
	$(VENV)/bin/python client/python/hatch_build.py

java-classes:
	$(MVN) --quiet compile dependency:build-classpath -DincludeScope=runtime -Dmdep.outputFile=target/classpath

# The upload benchmark is linted as it is compiled. Maven does the same for the client and its tests.
upload-class: java-classes
	$(WITH_JAVA) javac -Xlint:all -Werror -d .tools/classes benchmarks/upload/Upload.java

test: test-go test-race test-noasm test-python test-java test-docs test-install test-bench ## Run every test

test-go: build highs
	$(BUILT) go test -count=1 -timeout=20m ./...

test-race: build highs
	$(BUILT) go test -count=1 -race -short $(CONCURRENT)

test-noasm:
	go test -count=1 -tags=noasm ./internal/kernel/...

test-python: build highs python-stubs
	$(BUILT) $(VENV)/bin/pytest --quiet client/python

test-java: build highs
	$(BUILT) $(MVN) test

test-docs: build highs grpcurl python-stubs java-classes
	$(BUILT) $(WITH_PYTHON) $(WITH_JAVA) SPARK_SUBMIT_OPTS='$(QUICK_JVM)' go test -count=1 -tags=acceptance -skip=TestInstall ./internal/acceptance

test-install: dist
	go test -count=1 -timeout=30m -tags=acceptance -run=TestInstall ./internal/acceptance

test-bench: build highs python-stubs
	$(HARNESS) $(VENV)/bin/python -m harness --smoke

lint: lint-go lint-go-api lint-proto lint-python lint-java lint-shell ## Run every linter

lint-go: golangci-lint
	$(TOOLS)/golangci-lint run ./...

lint-go-api: apidiff
	tools/go-api.sh check

lint-proto: buf
	$(TOOLS)/buf lint
	$(TOOLS)/buf format --diff --exit-code
	$(TOOLS)/buf breaking --exclude-imports --against $(RELEASED_API)

lint-python: python-stubs
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/mypy --config-file client/python/pyproject.toml --cache-dir $(VENV)/mypy-cache $(shell git ls-files '*.py' ':!:client/python/tests')

lint-java: upload-class

lint-shell: shellcheck
	$(TOOLS)/shellcheck .ci/run $(shell git ls-files '*.sh')

release-api: buf apidiff ## Record the APIs of the last commit as released; lint then refuses any change that breaks them
	tools/go-api.sh record HEAD
	$(TOOLS)/buf build --exclude-source-info --output $(RELEASED_API)

dist: highs venv ## Build the archive, the wheel and the jar into dist/
	rm -f dist/*.jar dist/*.pom dist/*.whl dist/*-$(shell go env GOOS)-$(shell go env GOARCH).tar.gz
	tools/archive.sh $(VERSION) $(HIGHS_DIST)
	$(VENV)/bin/python -m build --wheel --no-isolation --outdir dist client/python
	$(MVN) --quiet -DskipTests package
	cp client/java/target/tailopt-$(VERSION).jar dist/
	sed -e 's/$${revision}/$(VERSION)/' -e '/<revision>/d' client/java/pom.xml > dist/tailopt-$(VERSION).pom

cross: ## Build archives without HiGHS for Linux and macOS on arm64
	GOOS=linux GOARCH=arm64 tools/archive.sh $(VERSION)
	GOOS=darwin GOARCH=arm64 tools/archive.sh $(VERSION)

SEEDS ?= 10000
soak: highs ## Check SEEDS random problems from TAILOPT_SOAK_FROM on; TAILOPT_FAMILY=a,b picks families, TAILOPT_SEED=N one problem
	$(BUILT) TAILOPT_SOAK=$(SEEDS) go test -count=1 -timeout=0 -v -run '^TestSoak$$' ./solver

soak-server: build highs ## Kill servers 1,000 times under load, then serve 2,000 clients at once; all on this machine
	$(BUILT) TAILOPT_SOAK_SERVER=1 go test -count=1 -p=1 -timeout=1h -v -run '^TestSoak' ./server/internal/crashtest ./server

SPARK_SEEDS ?= 600
soak-spark: build highs python-stubs ## Check SPARK_SEEDS random problems of tailopt.spark, then kill an executor under 4.8 GB of Parquet
	$(BUILT) TAILOPT_SOAK_SPARK=$(SPARK_SEEDS) $(VENV)/bin/pytest --quiet client/python/tests/test_spark_method.py client/python/tests/test_spark.py
	$(BUILT) TAILOPT_SOAK_SPARK=$(SPARK_SEEDS) $(VENV)/bin/pytest --quiet --capture=no client/python/tests/test_spark_cluster.py

papers: ## Rerun tables of the papers, and set our figures beside theirs
	go run ./benchmarks/papers $(TABLES)

bench-long: build venv ## Time a long Parquet table of 50,000,000 cells beside pandas; LONG_FLAGS=--help
	$(BUILT) $(VENV)/bin/python benchmarks/long_table.py $(LONG_FLAGS)

bench-read: venv ## Time the CSV reader beside pandas.read_csv; needs 5 GB in TMPDIR
	PYTHON=$(VENV)/bin/python go test -run '^$$' -bench ReadCSV -benchtime 1x -timeout 30m ./cmd/tailopt/internal/table

PEERS := $(CACHE)/peers-$(firstword $(shell cksum < benchmarks/requirements.txt))
HARNESS := $(BUILT) PYTHONPATH=benchmarks:client/python/src

$(PEERS)/ready:
	$(PYTHON) -m venv --clear $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet --requirement benchmarks/requirements.txt
	@touch $@

bench: build highs python-stubs $(PEERS)/ready ## Time tailopt beside its peers, into the manual; BENCH=--help
	$(HARNESS) $(PEERS)/bin/python -m harness $(BENCH)

bench-spark-data: build python-stubs ## Write the 8 GB of Parquet for make bench BENCH=spark into TMPDIR, ahead of it
	$(HARNESS) $(VENV)/bin/python -m harness.sections.spark

bench-page: python-stubs ## Rewrite the figures in the README and the manual from benchmarks/results.json
	$(HARNESS) $(VENV)/bin/python -m harness --page

bench-compare: highs ## Time the Go benchmarks of the release and of this tree by turns; COMPARE=--help
	$(HARNESS) $(PYTHON) -m harness.compare --cache $(CACHE) --old $(shell cat tools/released.commit) $(COMPARE)

bench-upload: build python-stubs upload-class ## Time the upload of 1,000,000 x 101 from Go, Python and Java
	$(WITH_PYTHON) $(WITH_JAVA):.tools/classes go run ./benchmarks/upload $(UPLOAD_FLAGS)

clean: ## Remove what was built in this folder
	rm -rf bin dist .tools client/java/target client/python/src/tailopt/bin client/python/src/tailopt/v1
