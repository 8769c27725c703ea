export CGO_ENABLED := 0

LINT_VERSION := v2.15.0
LINT := bin/golangci-lint-$(LINT_VERSION)/golangci-lint
ACTIONLINT_VERSION := v1.7.7
ACTIONLINT := bin/actionlint-$(ACTIONLINT_VERSION)/actionlint
TAGS := browser,docker,install,sitenats,objdump,fused
VERSION := $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
RELEASE := go build -trimpath -ldflags '-s -w -X github.com/rtfit/rtfit/internal/base/version.release=$(VERSION)'
# Property-based tests draw the same cases every time.
export RAPID_SEED := 1
export PYTHON ?= python3

.PHONY: build test test-long api mutation test-python test-r test-matlab lint-clients lint-workflow lint-windows test-race test-fused test-arm64 test-encodings test-windows test-site-nats test-browser test-install test-cluster test-slurm calibration chaos fuzz bench lint generate image dist

build:
	go build -o bin/rtfit ./cmd/rtfit

test:
	go test ./...

# All of the last release's exported Go API must still be there.
api:
	go run ./internal/testkit/api internal/testkit/api/c303b82.txt

# The studies that take many whole fits, and more rounds of faults.
test-long:
	go test -timeout 30m -run 'Calibrat|SecondMinimum|AShift' ./fitting -long
	go test -run Chaos ./internal/e2e -chaos 4

# The tests beside the statistics and the journal must catch 90% of the deliberate errors in this list.
# ONLY picks some by their first line, as in `make mutation ONLY=hierarchy`.
mutation:
	go run ./internal/testkit/mutation internal/testkit/mutation/errors.txt $(ONLY)

test-race:
	CGO_ENABLED=1 go test -race -short -timeout 30m ./coordinator/... ./worker ./fitting/... ./internal/e2e

# No product behind a result may be fused with a sum. This compiles them all for arm64, with their libraries.
test-fused:
	go test -count=1 -tags fused -run Fused ./internal/base/exactmath

# Needs qemu-user. The pinned bits are those of amd64.
test-arm64:
	GOARCH=arm64 go test -exec qemu-aarch64 -timeout 30m -short -run 'Pinned|Bits' ./models/... ./internal/base/vector ./internal/base/simd

# Needs Wine and mingw-w64. A fit that is killed and resumed under Wine must have the bits of this system's.
WINE := $(abspath internal/e2e/anywhere/wine.sh)
test-windows: export WINEPREFIX := $(abspath bin/wine)
test-windows:
	mkdir -p bin
	go test -count=1 ./internal/e2e/anywhere -save-bits "$(abspath bin/bits)"
	GOOS=windows go test -count=1 -exec "$(WINE)" ./internal/e2e/anywhere -check-bits "$(abspath bin/bits)"
	GOOS=windows go test -count=1 -exec "$(WINE)" -p 1 -run 'Held|OnlyOne' \
	  ./internal/base/files ./coordinator/internal/journal ./cmd/rtfit/internal/runfolder

# Needs objdump for x86 and for aarch64.
test-encodings:
	go test -tags objdump -run Disassemble ./internal/base/simd

# Needs the nats-server program.
test-site-nats:
	go test -tags sitenats -run Packaged ./internal/e2e

# Needs Chromium or Chrome.
test-browser:
	go test -count=1 -tags browser -run Browser ./internal/e2e

# The front ends run the program that was just built.
test-python test-r test-matlab: export RTFIT := $(abspath bin/rtfit)
test-python test-r test-matlab lint-clients: export LC_ALL := C.UTF-8

# Needs pandas, xarray and pytest.
test-python: build
	PYTHONPATH="$(abspath clients/python)" $(PYTHON) -B -m pytest -q -p no:cacheprovider clients/python

# Needs R, with jsonlite, png and processx. An empty repository keeps the check off the network.
test-r: build
	rm -rf bin/r && mkdir -p bin/r/src/contrib && touch bin/r/src/contrib/PACKAGES
	echo 'options(repos = c(CRAN = "file://$(abspath bin/r)"))' > bin/r/profile
	cd bin/r && R CMD build ../../clients/r && R_PROFILE_USER="$$PWD/profile" R CMD check --no-manual rtfit_*.tar.gz
	grep -qx 'Status: OK' bin/r/rtfit.Rcheck/00check.log

# Needs Octave and tcsh.
test-matlab: build
	octave-cli --norc --path "$(abspath clients/matlab)" --path "$(abspath clients/matlab/tests)" --eval test_rtfit

# Needs flake8, mypy, lintr and shellcheck. lintr looks names up in the installed package.
lint-clients:
	cd clients/python && $(PYTHON) -m flake8 && $(PYTHON) -m mypy --cache-dir ../../bin/mypy rtfit
	mkdir -p bin/r-library && R CMD INSTALL --library=bin/r-library clients/r
	R_LIBS=bin/r-library Rscript -e 'found <- lintr::lint_package("clients/r"); print(found); quit(status = length(found) > 0)'
	shellcheck .ci/run $$(git ls-files '*.sh' '*.sbatch')

# Needs git, qemu-user, venv, and what the front ends need. It tests the last commit, and follows the manual.
test-install: dist
	go test -count=1 -timeout 30m -tags install -run Install ./internal/e2e

# Needs Docker and Compose.
test-cluster: image
	go test -count=1 -tags docker -run Compose ./internal/e2e

# Needs root, and Debian's slurm-wlm and munge.
test-slurm: build
	deploy/slurm/try.sh bin/rtfit

# The study in docs/calibration.md. It takes about three hours of processor time. Each part runs, whichever fail.
STUDY := go test -count=1 -timeout 4h -v ./fitting -study-seed 7
CHEAP := go test -count=1 -timeout 4h -v -run Calibration
calibration:
	status=0; \
	$(STUDY) -subjects 200 -run CalibrationAgainst || status=1; \
	$(STUDY) -subjects 20 -run CalibrationOnMisfitted || status=1; \
	$(STUDY) -subjects 100 -run 'CalibrationOf(LearningAndGaze|TheTestWhereGaze)' || status=1; \
	$(STUDY) -subjects 200 -run CalibrationOfPosteriors || status=1; \
	$(STUDY) -subjects 400 -run CalibrationOfGroups || status=1; \
	$(STUDY) -subjects 200 -run 'CalibrationOf(Hierarchical|AShared)' || status=1; \
	$(STUDY) -subjects 50 -run CalibrationOfComparedGroups || status=1; \
	$(CHEAP) ./fitting/internal/posterior -study-seed 7 -subjects 50 || status=1; \
	$(CHEAP) ./fitting/internal/hierarchy -study-seed 7 -subjects 200 -studies 400 || status=1; \
	exit $$status

chaos:
	go test -count=1 -timeout 2h -run Chaos ./internal/e2e -chaos 200

FUZZTIME := 20s
fuzz:
	for package in ./coordinator/internal/journal ./internal/link/wire ./datasets ./internal/link/fitfile ./internal/base/expr ./models; do \
	  for target in $$(go test -list '^Fuzz' $$package | grep '^Fuzz'); do \
	    go test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 2s $$package || exit; \
	  done; \
	done

bench:
	go test -p 1 -run '^$$' -bench . -timeout 30m ./...

$(LINT):
	GOBIN=$(abspath $(dir $@)) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

lint: $(LINT)
	go vet -tags $(TAGS) ./...
	$(LINT) run --build-tags $(TAGS) ./...
	for module in internal/base/asmgen examples/later; do (cd $$module && go vet ./... && $(abspath $(LINT)) run ./...) || exit; done

$(ACTIONLINT):
	GOBIN=$(abspath $(dir $@)) go install github.com/rhysd/actionlint/cmd/actionlint@$(ACTIONLINT_VERSION)

lint-workflow: $(ACTIONLINT)
	$(ACTIONLINT) .github/workflows/*.yml

# All code and tests must compile for Windows.
lint-windows:
	GOOS=windows go vet ./...

generate:
	cd internal/base/asmgen && go run . -part table > ../vector/table.go
	cd internal/base/asmgen && go run . -part vector -out ../vector/vector_amd64.s
	cd internal/base/asmgen && go run . -part integrators -out ../../../models/internal/integrators/advance_amd64.s

image:
	mkdir -p bin/image/empty
	GOOS=linux $(RELEASE) -o bin/image/rtfit ./cmd/rtfit
	docker build -t rtfit:local -f deploy/Dockerfile bin/image

# Needs tar, zip, and Python with setuptools and wheel.
dist:
	rm -rf dist
	for os in linux darwin windows; do for arch in amd64 arm64; do \
	  name=rtfit-$(VERSION)-$$os-$$arch && mkdir -p dist/$$name && cp -R README.md LICENSE docs clients dist/$$name && \
	  GOOS=$$os GOARCH=$$arch $(RELEASE) -o dist/$$name/ ./cmd/rtfit && \
	  clients/python/build-wheel.sh dist/$$name/rtfit* $$os-$$arch $(VERSION) dist && \
	  (cd dist && if [ $$os = windows ]; then zip -qr $$name.zip $$name; else tar czf $$name.tar.gz $$name; fi && rm -r $$name) || exit; \
	done; done
	cd dist && { sha256sum rtfit-* 2>/dev/null || shasum -a 256 rtfit-*; } > SHA256SUMS
