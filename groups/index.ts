export { ConflictError, NoMajorityError, UnknownOutcomeError } from './errors.ts'
export type { Group, GroupStatus } from './group.ts'
export { createGroup, joinGroup } from './joining.ts'
