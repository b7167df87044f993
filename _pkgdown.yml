template:
  bootstrap: 5

reference:
  - title: Start here
    contents: [latentts-package, latentts-data, latentts-fit, latentts-maxima, latentts-counts, latentts-departures]
  - title: Build a model
    contents: [hmm_model, mixture_model, lgssm_model, local_level, mar_model, mvar_model, marma_model, switching_model]
  - title: Choose a family
    contents: ['starts_with("emit_")', custom_family]
  - title: Fit
    contents: ['starts_with("fit_")', em_control, update.latentts_fit, formula.latentts_fit]
  - title: Go beyond memory
    contents: [em_stream, data_source]
  - title: Find the state
    contents: [filter_states, components.latentts_fit, decode, sample_states, expected_stats, mixture_density, chain_probabilities, latentts-regimes]
  - title: Forecast and simulate
    contents: [predict.latentts_fit, accuracy.latentts_forecast, simulate.latentts_fit]
  - title: Judge a fit
    contents:
      - logLik.latentts_fit
      - residuals.latentts_fit
      - tsdiag.latentts_fit
      - vcov.latentts_fit
      - bootstrap_fit
      - sample_parameters
      - select_model
      - stationarity
  - title: Present
    contents: [print.latentts_fit, coef.latentts_fit, plot.latentts_fit, autoplot.latentts_fit, tidy.latentts_fit]

articles:
  - title: Use
    navbar: ~
    contents: [latentts, structural, regimes, covariates, observations, large-data, other-packages]
  - title: The papers, repeated
    navbar: The papers, repeated
    contents: [katsianos, online-em, mixture-ar]
