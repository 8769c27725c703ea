// Command rtfit fits simulation-only models of movement preparation to reaction times.
package main

import "github.com/rtfit/rtfit/cmd/rtfit/cli"

func main() { cli.Main() }
