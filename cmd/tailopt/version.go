package main

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	"github.com/tailopt/tailopt/internal/libhighs"
	"github.com/tailopt/tailopt/solver/highs"
)

// version is the release that this source is, or will become. The Makefile, the wheel
// and the jar read it from this line.
const version = "0.1.0"

func newVersionCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Show the version, the HiGHS library and the kernels in use",
		Long:  "Show what would solve a problem: this program, or with --server, that server.",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			c, err := a.connect()
			if err != nil {
				return err
			}
			info, err := c.ServerInfo(cmd.Context())
			if err != nil {
				return err
			}
			library, server := cmp.Or(info.HighsVersion, "not found"), ""
			if a.connection.server != "" {
				server = fmt.Sprintf("tailopt %s at %s", info.Version, a.connection.server)
			} else if path, _, err := highs.Library(); errors.Is(err, libhighs.ErrFaulty) {
				library = libhighs.ErrFaulty.Error()
			} else if err != nil {
				library = fmt.Sprintf("not found, which the default method does not mind (%v)", err)
			} else {
				library += " at " + path
			}
			return a.print(info, func(page *terminal.Page) {
				page.Heading("tailopt %s (%s, %s/%s)", version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
				page.Facts("server", server, "HiGHS", library, "kernels", info.Kernels, "cores", terminal.Count(info.Cores))
			})
		},
	}
}
