package setservice

import (
	"context"

	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/setfile"
	"github.com/tailopt/tailopt/server/internal/sets"
)

// blockBytes is about how much is drawn at a time.
const blockBytes = 4 * wire.ChunkBytes

// SimulateScenarioSet makes a set by simulation.
func (s *Service) SimulateScenarioSet(ctx context.Context, request *pb.SimulateScenarioSetRequest) (*pb.SimulateScenarioSetResponse, error) {
	simulation := request.GetSimulation()
	if simulation.GetRowCount() < 1 {
		return nil, fault.Invalid("simulation.row_count", "must be at least 1")
	}
	return call.Unary(ctx, s.Host, call.Task[pb.SimulateScenarioSetResponse]{
		Standalone: true,
		Workspace:  func(int, int) int64 { return 2 * blockBytes },
		Run: func(ctx context.Context, _ *scenario.Matrix, _ call.Reporter[pb.SimulateScenarioSetResponse]) (*pb.SimulateScenarioSetResponse, error) {
			return withStore(s, func(store *sets.Store) (*pb.SimulateScenarioSetResponse, error) {
				set, err := s.simulate(ctx, store, request)
				return &pb.SimulateScenarioSetResponse{ScenarioSet: s.describe(set)}, err
			})
		},
	})
}

func (s *Service) simulate(ctx context.Context, store *sets.Store, request *pb.SimulateScenarioSetRequest) (sets.Set, error) {
	simulation := request.GetSimulation()
	if err := s.Host.Gate.CheckShape(simulation.RowCount, int(simulation.GetFactorModel().GetInstrumentCount())); err != nil {
		return sets.Set{}, err
	}
	model, err := simulator(simulation)
	if err != nil {
		return sets.Set{}, err
	}
	set, err := s.create(ctx, store, request, &pb.ScenarioHeader{Names: model.Names(), RowCount: simulation.RowCount}, false, false)
	if err != nil || set.Ready {
		return set, err
	}
	filled, err := fill(ctx, store, set.ID, model, simulation.RowCount)
	if err != nil && request.GetRequestId() == "" {
		// Nobody knows its id, so nobody could go on with it. If this fails too, it expires.
		_ = store.Delete(ctx, auth.Owner(ctx), set.ID)
	}
	return filled, err
}

// fill draws the rows that a set lacks. Each depends only on the seed and its number.
func fill(ctx context.Context, store *sets.Store, id string, model *scenario.Simulator, rows int64) (sets.Set, error) {
	upload, err := store.Upload(ctx, auth.Owner(ctx), id)
	if err != nil {
		return sets.Set{}, err
	}
	defer upload.Close()
	columns := int64(len(model.Names()))
	step := min(max(blockBytes/8/columns, 1), rows)
	buffer := make([]float64, step*columns)
	for first := upload.Set().Digest.Rows; first < rows; first += step {
		if err := context.Cause(ctx); err != nil {
			return sets.Set{}, err
		}
		block := buffer[:min(step, rows-first)*columns]
		model.Fill(block, int(first))
		if err := scenario.CheckRows(model.Names(), int(first), block, nil); err != nil {
			return sets.Set{}, err
		}
		if err := upload.Append(ctx, first, scenario.Block{Values: block}); err != nil {
			return sets.Set{}, err
		}
	}
	err = upload.Finish(ctx, func(digest setfile.Digest) error { return compare(digest, &pb.UploadFinish{RowCount: rows}) })
	return upload.Set(), err
}

func simulator(simulation *pb.Simulation) (*scenario.Simulator, error) {
	seed := simulation.GetSeed()
	if m := simulation.GetFactorModel(); m != nil {
		return scenario.FactorModel{
			Instruments: int(m.InstrumentCount), Factors: int(m.FactorCount),
			DegreesOfFreedom: m.DegreesOfFreedom, ZeroMeans: m.ZeroMeans, Seed: seed,
		}.Simulator()
	}
	if m := simulation.GetOptionBook(); m != nil {
		return scenario.OptionBook{Underlyings: int(m.UnderlyingCount), HorizonDays: int(m.HorizonDays), Seed: seed}.Simulator()
	}
	if m := simulation.GetEllipticalModel(); m != nil {
		return scenario.Elliptical{Names: m.Names, Location: m.Location, Scale: m.Scale, DegreesOfFreedom: m.DegreesOfFreedom, Seed: seed}.Simulator()
	}
	return nil, fault.Invalid("simulation.model", "is required: factor_model, option_book or elliptical_model")
}
