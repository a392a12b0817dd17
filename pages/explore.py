from ui import widgets

widgets.model_picker()
