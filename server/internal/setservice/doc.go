// Package setservice implements ScenarioSetService.
package setservice
