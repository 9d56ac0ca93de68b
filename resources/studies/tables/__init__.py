"""The tables that a study names beside its series: events, judgements, scenarios and forecasts made elsewhere."""
