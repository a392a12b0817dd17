// Every undocumented use of Streamlit's page or of Plotly. tests/browser/test_internals.py guards each.

const part = (name) => `[data-testid="${name}"]`

// Whether the page is connected to the server, with no script run asked for or running.
export function isIdle() {
  const state = document.querySelector(part("stApp"))?.dataset
  return state?.testConnectionState === "CONNECTED" && state.testScriptState === "notRunning"
}
