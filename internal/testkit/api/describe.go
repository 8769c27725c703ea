package main

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
)

const module = "github.com/rtfit/rtfit/"

// growing constants are meant to differ from release to release.
var growing = []string{"fitting.LatestEdition"}

// missing returns the features of a release that the packages lack.
func missing(public []*types.Package, released []string) (lost []string) {
	present := describe(public, released)
	for _, feature := range released {
		if _, found := slices.BinarySearch(present, feature); !found {
			lost = append(lost, feature)
		}
	}
	return lost
}

// A description has a line for each feature that a program can rely on. A type goes by the name that the
// program writes, wherever it is defined.
type description struct {
	features []string
	names    map[*types.TypeName]string
}

// describe returns the features in order. A type with several names goes by one that was released.
func describe(public []*types.Package, released []string) []string {
	var objects []types.Object
	for _, p := range public {
		for _, name := range p.Scope().Names() {
			if object := p.Scope().Lookup(name); object.Exported() {
				objects = append(objects, object)
			}
		}
	}
	d := description{names: map[*types.TypeName]string{}}
	for _, object := range objects {
		_, isType := object.(*types.TypeName)
		named, isNamed := types.Unalias(object.Type()).(*types.Named)
		isKnown := released == nil || slices.Contains(released, "type "+qualified(object))
		if isType && isNamed && isKnown && d.names[named.Obj()] == "" {
			d.names[named.Obj()] = qualified(object)
		}
	}
	for _, object := range objects {
		d.addObject(object)
	}
	slices.Sort(d.features)
	return slices.Compact(d.features)
}

func qualified(object types.Object) string {
	if object.Pkg() == nil {
		return object.Name()
	}
	return strings.TrimPrefix(object.Pkg().Path(), module) + "." + object.Name()
}

func (d *description) add(words ...string) { d.features = append(d.features, strings.Join(words, " ")) }

func (d *description) addObject(object types.Object) {
	name := qualified(object)
	switch object := object.(type) {
	case *types.Const:
		d.add("const", name, d.text(object.Type()))
		if !slices.Contains(growing, name) {
			d.add("const", name, "=", object.Val().ExactString())
		}
	case *types.Var:
		d.add("var", name, d.text(object.Type()))
	case *types.Func:
		d.add("func", name+d.signature(object.Signature()))
	case *types.TypeName:
		d.addType(name, object.Type())
	}
}

func (d *description) addType(name string, t types.Type) {
	d.add("type", name)
	if own := d.text(t); own != name {
		d.add("type", name, "=", own)
		return
	}
	if types.Comparable(t) {
		d.add("type", name, "is comparable")
	}
	if _, isStruct := t.Underlying().(*types.Struct); isStruct {
		d.addFields(name, t, t, nil)
	} else {
		// An interface is one feature, since a new method breaks its implementations.
		d.add("type", name, "is", d.text(t.Underlying()))
	}
	ofValues := types.NewMethodSet(t)
	for selection := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		method, receiver := selection.Obj(), name
		if ofValues.Lookup(method.Pkg(), method.Name()) == nil {
			receiver = "(*" + name + ")"
		}
		if method.Exported() {
			d.add("method", receiver+"."+method.Name()+d.signature(method.Type().(*types.Signature)))
		}
	}
}

// addFields adds those that a part of a struct gives it. Promoted ones differ, as a literal cannot set them.
func (d *description) addFields(name string, whole, part types.Type, outer []types.Type) {
	if pointer, isPointer := types.Unalias(part).(*types.Pointer); isPointer {
		part = pointer.Elem()
	}
	fields, isStruct := part.Underlying().(*types.Struct)
	if !isStruct || slices.Contains(outer, part) {
		return
	}
	kind := "field"
	if outer != nil {
		kind = "promoted field"
	}
	for field := range fields.Fields() {
		selected, _, _ := types.LookupFieldOrMethod(whole, true, nil, field.Name())
		if field.Exported() && selected == field {
			d.add(kind, name+"."+field.Name(), d.text(field.Type()))
		}
		if field.Embedded() {
			d.addFields(name, whole, field.Type(), append(slices.Clone(outer), part))
		}
	}
}

// text writes a type without the names of arguments. One that a program cannot name is "_".
func (d *description) text(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		return d.nameOf(t)
	case *types.Pointer:
		return "*" + d.text(t.Elem())
	case *types.Slice:
		return "[]" + d.text(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), d.text(t.Elem()))
	case *types.Map:
		return fmt.Sprintf("map[%s]%s", d.text(t.Key()), d.text(t.Elem()))
	case *types.Chan:
		directions := [...]string{types.SendRecv: "chan ", types.SendOnly: "chan<- ", types.RecvOnly: "<-chan "}
		return directions[t.Dir()] + d.text(t.Elem())
	case *types.Signature:
		return "func" + d.signature(t)
	case *types.Interface:
		var methods []string
		for method := range t.Methods() {
			methods = append(methods, method.Name()+d.signature(method.Signature()))
		}
		return "interface{" + strings.Join(methods, "; ") + "}"
	case *types.Struct:
		var fields []string
		for field := range t.Fields() {
			fields = append(fields, field.Name()+" "+d.text(field.Type()))
		}
		return "struct{" + strings.Join(fields, "; ") + "}"
	default:
		return t.String()
	}
}

func (d *description) nameOf(t *types.Named) string {
	object := t.Obj()
	name, isPublic := d.names[object]
	switch {
	case isPublic:
	case object.Pkg() != nil && strings.HasPrefix(object.Pkg().Path(), module):
		name = "_"
	default:
		name = qualified(object)
	}
	for argument := range t.TypeArgs().Types() {
		name += "[" + d.text(argument) + "]"
	}
	return name
}

func (d *description) signature(s *types.Signature) string {
	list := func(tuple *types.Tuple) (all []string) {
		for variable := range tuple.Variables() {
			all = append(all, d.text(variable.Type()))
		}
		return all
	}
	arguments := list(s.Params())
	if last := len(arguments) - 1; s.Variadic() {
		arguments[last] = "..." + strings.TrimPrefix(arguments[last], "[]")
	}
	text := "(" + strings.Join(arguments, ", ") + ")"
	if s.Results().Len() > 0 {
		text += " (" + strings.Join(list(s.Results()), ", ") + ")"
	}
	return text
}
