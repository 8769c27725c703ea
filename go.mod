module github.com/rtfit/rtfit

go 1.26.0

require (
	github.com/agnivade/levenshtein v1.2.2
	golang.org/x/sys v0.50.0
	gonum.org/v1/gonum v0.17.0
	pgregory.net/rapid v1.3.0
)
