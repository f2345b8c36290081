// The API key: asked for when the server wants one, and kept for this tab only.

const dialog = document.getElementById("key-dialog");
const input = document.getElementById("key");
const forget = document.getElementById("forget-key");
let asking = null;

export const currentKey = () => sessionStorage.getItem("key");

/** Whether the user gave a key. Requests that are refused at the same time share one question. */
export function askForKey() {
  asking ??= new Promise((resolve) => {
    document.getElementById("key-error").textContent = currentKey()
      ? "The server refused that key."
      : "";
    input.value = dialog.returnValue = "";
    dialog.addEventListener(
      "close",
      () => {
        asking = null;
        resolve(dialog.returnValue === "given");
      },
      { once: true },
    );
    dialog.showModal();
  });
  return asking;
}

dialog.querySelector("form").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("key", input.value.trim());
  forget.hidden = false;
  dialog.close("given");
});

forget.hidden = !currentKey();
forget.addEventListener("click", () => {
  sessionStorage.clear();
  location.reload();
});
