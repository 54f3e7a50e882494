// Package databasetest gives tests real databases: SQLite files, and PostgreSQL servers of their own.
package databasetest
