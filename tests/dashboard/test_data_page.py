"""What the reader leaves open is settled with one click."""

from streamlit.testing.v1 import AppTest

from selcore.dashboard.shell.paths import PAGES, ROUTER
from selcore.dashboard.shell.workspace import Workspace
from selcore.reading.reader import Source


def data_page(content):
    app = AppTest.from_file(str(ROUTER), default_timeout=180)
    app.session_state["workspace"] = Workspace("a.csv", (Source("a.csv", content),))
    return app.run().switch_page(str(PAGES / "data.py")).run()


def click(app, label):
    next(button for button in app.button if button.label == label).click().run()
    assert not app.exception and label not in [button.label for button in app.button]
    return app.session_state["workspace"].reading()


def test_an_unsure_encoding_offers_each_spelling():
    app = data_page("city,year,x\nBeč,2001,1\nBeč,2002,2\nRim,2001,3\nRim,2002,4\n".encode("cp1250"))
    assert click(app, "`Beč` (cp1250)").all_units == ("Beč", "Rim")


def test_mixed_frequencies_offer_each_one():
    app = data_page(b"city,2001,2002,2001Q1,2001Q2\na,1.5,2,3,4\nb,5.5,6,7,8\n")
    assert click(app, "Quarterly").all_periods == ("2001Q1", "2001Q2")
