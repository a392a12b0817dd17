// A table made in Python, whose buttons tell which row was chosen.

export function render(root, { html }, send) {
  if (root.html !== html) root.innerHTML = root.html = html
  root.onclick = ({ target }) => {
    const button = target.closest("button")
    if (button) send(button.value)
  }
  root.ariaBusy = false
}

export function dispose() {}
