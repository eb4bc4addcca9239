# A busy machine paints few frames, so look between tasks, wherever a frame could be painted.
WATCH = """(redraws) => new Promise((done) => {
    const seen = { looks: 0, empty: 0, faded: 0 }, charts = new Set();
    const channel = new MessageChannel();
    channel.port1.onmessage = () => {
        const box = document.querySelector(".st-key-steady-chart");
        const trace = box.querySelector(".main-svg .trace");
        const element = trace?.closest('[data-testid="stElementContainer"]');
        seen.looks += 1;
        seen.empty += !trace;
        seen.faded += !!element && getComputedStyle(element).opacity < 1;
        charts.add(box.querySelector(".js-plotly-plot")).delete(null);
        charts.size > redraws ? done(seen) : channel.port2.postMessage(0);
    };
    channel.port2.postMessage(0);
})"""


def test_a_running_experiments_chart_neither_fades_nor_vanishes(app):
    app.open("lab?view=Experiments&configuration=I&replications=1000")
    # The fade starts after a delay, which only a slow drawing would outlast.
    app.page.add_style_tag(content="* { transition: none !important; }")
    app.click("Run")
    app.chart("lab-experiment").locator(".trace").first.wait_for(state="attached")
    seen = app.page.evaluate(WATCH, 2)
    app.click("Stop")
    assert seen["looks"] > 2
    assert (seen["empty"], seen["faded"]) == (0, 0)


def drawn(visitor):
    visitor.main.get_by_text("Finished:").wait_for()
    visitor.wait()
    return visitor.chart("lab-experiment").evaluate(
        "plot => [plot._fullLayout.yaxis.type, plot._fullData.map(t => [t.type, [...t.y]])]"
    )


def test_a_link_has_the_results_and_the_chart_options(visit):
    lecturer, student = visit(), visit()
    lecturer.open("lab?view=Experiments&configuration=Own+sweep&replications=2&T=50&d=6")
    lecturer.click("Run")
    boxes = drawn(lecturer)
    lecturer.click("Medians", "radio")
    lecturer.main.get_by_text("Log scale").click()
    lecturer.wait()
    assert drawn(lecturer) != boxes
    assert "done=10" in lecturer.page.url
    lecturer.click("Share")
    link = lecturer.page.get_by_test_id("stPopoverBody").locator("code").inner_text()
    student.open(link.removeprefix(f"{student.url}/"))
    assert drawn(student) == drawn(lecturer)
    assert drawn(student)[0] == "linear"
    student.go("Data")
    assert "done" not in student.page.url
