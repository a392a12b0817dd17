// Starts a component's script, or says why it cannot. It travels inside the component, so it must stay small.

const loads = new Map()
let failures = 0

function load(scripts, name) {
  if (!loads.has(scripts + name)) {
    // A browser remembers a failed import by its address, so each new try needs another folder.
    const folder = new URL(`.${scripts}${failures ? `~${failures}` : ""}/`, PAGE_ADDRESS)
    const tools = import(`${folder}plot.js`).then(({ prepare }) => prepare())
    const loading = Promise.all([import(`${folder}${name}.js`), tools])
    loads.set(scripts + name, loading)
    loading.catch(() => {
      failures++
      loads.delete(scripts + name)
    })
  }
  return loads.get(scripts + name)
}

function explain(root, [problem, remedy]) {
  root.ariaBusy = false
  root.insertAdjacentHTML("afterbegin", '<div class="em-failure" role="alert"><p></p><button></button></div>')
  const [text, button] = root.firstChild.children
  text.textContent = problem
  button.textContent = remedy
  // One press serves every chart on the page.
  button.onclick = () => dispatchEvent(new Event("em-retry"))
}

export default function ({ name, data, parentElement, setTriggerValue }) {
  const root = parentElement.querySelector(`.em-${name}`)
  let script
  root.retry?.abort()
  const { signal } = (root.retry = new AbortController())
  async function start() {
    const failure = root.querySelector(".em-failure")
    if (failure) root.ariaBusy = true
    failure?.remove()
    try {
      script = (await load(data.scripts, name))[0]
    } catch {
      if (signal.aborted) return
      addEventListener("em-retry", start, { once: true, signal })
      return explain(root, data.failure)
    }
    if (!signal.aborted) script.render(root, data, (edit) => setTriggerValue("edit", edit))
  }
  start()
  // Streamlit also calls this when newer data overtakes a call.
  return () => {
    if (root.isConnected) return
    root.retry.abort()
    script?.dispose(root)
  }
}
