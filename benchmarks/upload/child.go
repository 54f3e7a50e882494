package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
)

// child is a program that talks in lines, and ends when its input does.
type child struct {
	command *exec.Cmd
	input   io.WriteCloser
	output  *bufio.Scanner
	peaks   []float64 // MB, at the reset and after each upload
}

// start runs a program, and returns its first line.
func start(arguments ...string) (*child, string, error) {
	command := exec.Command(arguments[0], arguments[1:]...)
	command.Stderr = os.Stderr
	input, err := command.StdinPipe()
	if err != nil {
		return nil, "", err
	}
	output, err := command.StdoutPipe()
	if err != nil {
		return nil, "", err
	}
	if err := command.Start(); err != nil {
		return nil, "", err
	}
	c := &child{command: command, input: input, output: bufio.NewScanner(output)}
	line, err := c.readLine()
	return c, line, err
}

func (c *child) stop() {
	c.input.Close()
	_ = c.command.Wait() // Its failure has shown as a missing line.
}

func (c *child) readLine() (string, error) {
	if !c.output.Scan() {
		return "", fmt.Errorf("%s ended early", c.command)
	}
	return c.output.Text(), nil
}

func (c *child) upload() (float64, error) {
	if _, err := io.WriteString(c.input, "\n"); err != nil {
		return 0, err
	}
	line, err := c.readLine()
	if err != nil {
		return 0, err
	}
	if err := c.notePeak(); err != nil {
		return 0, err
	}
	return strconv.ParseFloat(line, 64)
}

// resetPeak has the kernel count the peak resident size afresh from here: see proc(5).
func (c *child) resetPeak() error {
	if err := os.WriteFile(c.proc("clear_refs"), []byte("5"), 0); err != nil {
		return err
	}
	return c.notePeak()
}

func (c *child) notePeak() error {
	status, err := os.ReadFile(c.proc("status"))
	if err != nil {
		return err
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes float64
	_, err = fmt.Sscan(rest, &kibibytes)
	c.peaks = append(c.peaks, kibibytes*1024/1e6)
	return err
}

func (c *child) proc(name string) string {
	return fmt.Sprintf("/proc/%d/%s", c.command.Process.Pid, name)
}
