COUNT_FRAMES = """(redraws) => new Promise((done) => {
    const seen = { frames: 0, empty: 0, charts: new Set() };
    (function look() {
        const box = document.querySelector(".st-key-steady-chart");
        seen.frames += 1;
        seen.empty += !box.querySelector(".main-svg .trace");
        seen.charts.add(box.querySelector(".js-plotly-plot")).delete(null);
        seen.charts.size > redraws ? done(seen) : requestAnimationFrame(look);
    })();
})"""


def test_a_running_experiments_chart_is_there_in_every_frame(app):
    app.open("lab?view=Experiments&configuration=I&replications=1000")
    app.click("Run")
    app.chart("lab-experiment").locator(".trace").first.wait_for(state="attached")
    seen = app.page.evaluate(COUNT_FRAMES, 2)
    app.click("Stop")
    assert seen["frames"] > 2
    assert seen["empty"] == 0
