/** The parent of every error that Colony raises. Its message gives the cause and the remedy. */
export class ColonyError extends Error {
  override readonly name: string = 'ColonyError'
}

/** An argument cannot be used. Nothing was changed. */
export class InvalidArgumentError extends ColonyError {
  override readonly name = 'InvalidArgumentError'
}

/** The data is not on this device, and no server or neighbour supplied it in time. */
export class UnavailableError extends ColonyError {
  override readonly name = 'UnavailableError'
}

/** The principal lacks the right that the call needs. */
export class AccessDeniedError extends ColonyError {
  override readonly name = 'AccessDeniedError'
}

/** The call would exceed a stated limit. Nothing was changed. */
export class LimitError extends ColonyError {
  override readonly name = 'LimitError'
}

/** @internal The limit is on what the node holds, so the same call may succeed later. */
export class FullError extends LimitError {}

/** This device holds too few of a bounded counter's rights. Nothing was changed. */
export class InsufficientError extends ColonyError {
  override readonly name = 'InsufficientError'
}

/** The store could not be opened, read or written. */
export class StorageError extends ColonyError {
  override readonly name = 'StorageError'
}

/** An address could not be listened on or reached, or a link broke. */
export class NetworkError extends ColonyError {
  override readonly name = 'NetworkError'
}

/** The node, server, group or transaction has ended. */
export class ClosedError extends ColonyError {
  override readonly name = 'ClosedError'
}

/** A core has no procedure of that name, or the procedure threw. Nothing was changed. */
export class ProcedureError extends ColonyError {
  override readonly name = 'ProcedureError'
}

/** Bytes from a peer or a disk do not follow the format. */
export class MalformedError extends ColonyError {
  override readonly name = 'MalformedError'
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

export function asError(error: unknown): Error {
  return error instanceof Error ? error : new Error(String(error))
}

const maxQuotedChars = 200
const secrets = /(colony-(?:invitation|identity|group)-\d+\.)[\w-]+/g

/** Quotes text that a user or a peer chose, so that it cannot drive the terminal or log that shows it, or leak a link. */
export function quote(text: unknown): string {
  const whole = String(text).replace(secrets, '$1…')
  const shown = whole.length > maxQuotedChars ? `${whole.slice(0, maxQuotedChars)}…` : whole
  return JSON.stringify(shown).replace(
    /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}
