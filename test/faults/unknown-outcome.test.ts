import { joinGroup, UnknownOutcomeError } from 'colony-edge/groups'
import { expect, test } from 'vitest'
import { eventually, node, share } from '../support/cluster.ts'
import { gather } from '../support/groups.ts'
import { observed } from './observed.ts'

test.each([
  ['committed', ['claim']],
  ['aborted', ['rival']],
])(
  'a group transaction that loses its majority in mid-flight is unknown, and later found %s',
  async (truth, values) => {
    const [alice, bob] = [await node(), await observed('node')]
    const [group] = await gather([alice, bob.host])
    const claims = (await share(alice, bob.host))[0].log('claims')
    const before = truth === 'aborted' ? ['rival'] : []
    let runs = 0

    const error = await group
      .transact(async (tx) => {
        runs++
        await tx.read(claims)
        for (const value of before) await (await bob.host.update(claims.append(value))).until('ordered')
        // Bob dies of the very vote that he is asked for, so the transaction has certainly left.
        bob.fillDisk(({ key, value }) => key.startsWith('group/vote/') && value !== undefined)
        tx.update(claims.append('claim'))
      })
      .catch((thrown) => thrown)

    expect(error).toBeInstanceOf(UnknownOutcomeError)
    expect(error.cause).toMatchObject({ name: 'NoMajorityError' })
    expect(await Promise.race([error.outcome, 'undecided'])).toBe('undecided')
    expect(await alice.read(claims)).toEqual(before)

    await bob.host.close()
    const restarted = await node({ dir: bob.dir })
    await joinGroup(restarted, group.invite)

    expect(await error.outcome).toBe(truth)
    expect([runs, await alice.read(claims)]).toEqual([1, values])
    await eventually(() => restarted.read(claims)).toEqual(values)
  },
)
