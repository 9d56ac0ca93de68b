"""FRED's weekly gasoline price feeds the built-in US studies."""

from cpicast.resources.publishers import download


def test_the_download_has_both_freds_code_and_the_studies_id(server, client):
    reply = "observation_date,GASREGW\n2022-06-06,4.876\n2022-06-13,5.006\n2022-06-20,4.962\n"
    server.routes["fred.stlouisfed.org/graph/fredgraph.csv"] = reply
    frame = download("fred:GASREGW", client)[0].reading.frame
    values = {str(name): rows.tolist() for name, rows in frame.groupby("series", observed=True)["value"]}
    assert values["GASREGW"] == values["gasoline_weekly"] == [4.876, 5.006, 4.962]
