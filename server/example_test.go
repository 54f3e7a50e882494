package server_test

import (
	"context"
	"fmt"
	"log"
	"net"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/server"
)

func Example() {
	ctx := context.Background()
	s, err := server.New(server.Config{Limits: server.Limits{MaxColumns: 500}})
	if err != nil {
		log.Fatal(err)
	}
	defer s.Shutdown(ctx)

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	go func() {
		if err := s.Serve(listener); err != nil {
			log.Fatal(err)
		}
	}()

	c, err := client.Dial(listener.Addr().String(), client.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()
	info, err := c.ServerInfo(ctx)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(info.Limits.MaxColumns)
	// Output: 500
}
