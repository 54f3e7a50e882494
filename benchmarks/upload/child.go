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
	command  *exec.Cmd
	input    io.WriteCloser
	output   *bufio.Scanner
	baseline float64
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
	return strconv.ParseFloat(line, 64)
}

// markMemory notes the resident size, and has the kernel count the peak afresh from here: see proc(5).
func (c *child) markMemory() error {
	err := os.WriteFile(c.proc("clear_refs"), []byte("5"), 0)
	if err == nil {
		c.baseline, err = c.statusBytes("VmRSS:")
	}
	return err
}

func (c *child) extraBytes() (float64, error) {
	peak, err := c.statusBytes("VmHWM:")
	return peak - c.baseline, err
}

func (c *child) statusBytes(key string) (float64, error) {
	status, err := os.ReadFile(c.proc("status"))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), key)
	var kibibytes float64
	_, err = fmt.Sscan(rest, &kibibytes)
	return 1024 * kibibytes, err
}

func (c *child) proc(name string) string {
	return fmt.Sprintf("/proc/%d/%s", c.command.Process.Pid, name)
}
