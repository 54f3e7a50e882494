package io.github.tailopt;

import io.github.tailopt.v1.AnalyticsServiceGrpc;
import io.github.tailopt.v1.BacktestRequest;
import io.github.tailopt.v1.BacktestResponse;
import io.github.tailopt.v1.DescribeRequest;
import io.github.tailopt.v1.DescribeResponse;
import io.github.tailopt.v1.EvaluateRequest;
import io.github.tailopt.v1.EvaluateResponse;
import io.github.tailopt.v1.PredictRequest;
import io.github.tailopt.v1.PredictResponse;
import io.github.tailopt.v1.RegressionServiceGrpc;
import java.util.List;

/**
 * Measures of risk, and predictions. Every method takes scenarios of any size, which replace any that the
 * request names, and joins the pages of the response. It blocks, and throws {@link TailoptException}.
 */
public final class Analytics {
  private final ScenarioSets sets;
  private final AnalyticsServiceGrpc.AnalyticsServiceBlockingStub analytics;
  private final RegressionServiceGrpc.RegressionServiceBlockingStub regression;

  Analytics(Connection connection, ScenarioSets sets) {
    this.sets = sets;
    analytics = AnalyticsServiceGrpc.newBlockingStub(connection.channel);
    regression = RegressionServiceGrpc.newBlockingStub(connection.channel);
  }

  /** Measures the risk of given positions. */
  public EvaluateResponse evaluate(Scenarios scenarios, EvaluateRequest request) {
    return sets.lend(scenarios, source -> {
      EvaluateRequest.Builder next = request.toBuilder().setScenarios(source).clearEnvelopeFirstRow();
      EvaluateResponse.Builder whole = analytics.evaluate(next.build()).toBuilder();
      while (whole.getEnvelopeCount() > 0 && whole.getEnvelopeCount() < whole.getRowCount()) {
        next.setEnvelopeFirstRow(whole.getEnvelopeCount());
        whole.addAllEnvelope(analytics.evaluate(next.build()).getEnvelopeList());
      }
      return whole.build();
    });
  }

  /** Describes each instrument on its own. */
  public DescribeResponse describe(Scenarios scenarios, DescribeRequest request) {
    List<DescribeResponse> pages = sets.lend(scenarios, source -> Pages.of(
            token -> analytics.describe(request.toBuilder().setScenarios(source).setPageToken(token).build()),
            DescribeResponse::getNextPageToken)
        .toList());
    DescribeResponse.Builder whole = pages.get(0).toBuilder().clearNextPageToken();
    pages.stream().skip(1).forEach(page -> whole.addAllColumns(page.getColumnsList()));
    return whole.build();
  }

  /** Scores forecasts of risk against what happened. */
  public BacktestResponse backtest(Scenarios scenarios, BacktestRequest request) {
    return sets.lend(scenarios, source -> analytics.backtest(request.toBuilder().setScenarios(source).build()));
  }

  /** Applies a fitted model to rows. */
  public PredictResponse predict(Scenarios scenarios, PredictRequest request) {
    List<PredictResponse> pages = sets.lend(scenarios, source -> Pages.of(
            token -> regression.predict(request.toBuilder().setScenarios(source).setPageToken(token).build()),
            PredictResponse::getNextPageToken)
        .toList());
    PredictResponse.Builder whole = pages.get(0).toBuilder().clearNextPageToken();
    for (PredictResponse page : pages.subList(1, pages.size())) {
      for (int i = 0; i < page.getPredictionsCount(); i++) {
        whole.getPredictionsBuilder(i).addAllValues(page.getPredictions(i).getValuesList());
      }
    }
    return whole.build();
  }
}
