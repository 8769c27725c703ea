.PHONY: generate

generate:
	cd internal/asmgen && go run . -part table > ../vector/table.go
	cd internal/asmgen && go run . -part vector -out ../vector/vector_amd64.s
	cd internal/asmgen && go run . -part integrators -out ../../models/integrators/advance_amd64.s
