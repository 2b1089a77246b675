// Every page works without this.
for (const time of document.querySelectorAll('time')) {
  time.title = time.dateTime;
  time.textContent = new Date(time.dateTime).toLocaleString([], { dateStyle: 'medium', timeStyle: 'short' });
}

document.querySelector('form[data-submit]')?.submit();

// A second click would find the first one's step already taken.
document.addEventListener('submit', (event) => {
  const form = event.target;
  if (form.method !== 'post') return;
  if (form.ariaBusy === 'true') event.preventDefault();
  form.ariaBusy = 'true';
  setTimeout(() => (form.ariaBusy = null), 3000);
});

for (const button of document.querySelectorAll('button[data-copy]')) {
  button.hidden = !navigator.clipboard;
  button.addEventListener('click', async () => {
    await navigator.clipboard.writeText(button.previousElementSibling.textContent);
    button.textContent = 'Copied';
  });
}

// A reload must not send the form again, which would rotate a secret twice.
const resting = document.querySelector('[data-rests-at]');
if (resting) history.replaceState(null, '', resting.dataset.restsAt);

// Shows that the next page is on its way.
globalThis.navigation?.addEventListener('navigate', ({ destination, downloadRequest }) => {
  if (!destination.sameDocument && downloadRequest === null) document.body.classList.add('loading');
});
addEventListener('pageshow', () => document.body.classList.remove('loading'));

// A question takes the focus, at its first field or else at Cancel.
document.addEventListener(
  'toggle',
  ({ target, newState }) => {
    if (target.popover && newState === 'open')
      target.querySelector('select, input:not([type=hidden]), button').focus();
  },
  true,
);
