"""Controls that redo a calculation as they move, and the still picture that stands for them in a report."""

from collections.abc import Callable, Mapping
from typing import Any

from relialib.errors import InputError
from relialib.labels import label
from relialib.plots.style import Chart
from relialib.workbook import markup

_MOST_CHOICES = 200


class Explorer:
    def __init__(self, view: Callable[..., Any], controls: Mapping[str, Any], currency: str) -> None:
        self.view, self.controls, self.currency = view, controls, currency
        self.initial = {
            name: c if isinstance(c, bool) else c[0] if isinstance(c, list) else c[3] for name, c in controls.items()
        }

    def render(self, values: Mapping[str, Any]) -> tuple[str, Chart | None]:
        """The view's tables and sentences as HTML, and its figure."""
        try:
            shown = self.view(**values)
        except InputError as error:
            return markup.sentence(str(error), "doubt"), None
        html, chart = "", None
        for part in shown if isinstance(shown, list) else [shown]:
            if isinstance(part, Chart):
                chart = part
            else:
                html += (
                    markup.sentence(part)
                    if isinstance(part, str)
                    else markup.table(markup.as_frame(part), "", self.currency, 10)
                )
        return html, chart

    def bundle(self, *, live: bool) -> dict[str, Any]:
        """JupyterLab shows the widget. Whatever cannot show one falls back on the still."""
        html, chart = self.render(self.initial)
        state = "; ".join(
            f"{label(name, self.currency)}: {markup.cell(value, name)}" for name, value in self.initial.items()
        )
        still = markup.sentence(f"In JupyterLab these are live controls. {state}.", "controls") + html
        bundle: dict[str, Any] = {"text/html": still + _image(chart), "text/plain": state}
        if live:
            bundle["application/vnd.jupyter.widget-view+json"] = self.widget(html + _image(chart)).get_view_spec()
        return bundle

    def widget(self, html: str) -> Any:
        import ipywidgets

        answer, inputs = ipywidgets.HTML(f'<div class="jp-RenderedHTMLCommon">{html}</div>'), {}
        for name, control in self.controls.items():
            common = {
                "description": label(name),
                "value": self.initial[name],
                "style": {"description_width": "initial"},
            }
            if isinstance(control, bool):
                inputs[name] = ipywidgets.Checkbox(**common)
            elif isinstance(control, list):
                inputs[name] = ipywidgets.Dropdown(options=list(dict.fromkeys(control))[:_MOST_CHOICES], **common)
            else:
                least, most, step, _ = control
                shape = {
                    "min": min(least, common["value"]),
                    "max": max(most, common["value"]),
                    "step": step,
                    "readout_format": ",.0f" if step >= 1 else ".2f" if step >= 0.01 else ".4f",
                }
                inputs[name] = ipywidgets.FloatSlider(
                    **shape, continuous_update=False, layout={"width": "28em"}, **common
                )

        def update(_: object) -> None:
            html, chart = self.render({name: control.value for name, control in inputs.items()})
            answer.value = f'<div class="jp-RenderedHTMLCommon">{html}{_image(chart)}</div>'

        for control in inputs.values():
            control.observe(update, "value")
        return ipywidgets.VBox([*inputs.values(), answer])


def _image(chart: Chart | None) -> str:
    return markup.picture(chart.png(), chart.message) if chart else ""
